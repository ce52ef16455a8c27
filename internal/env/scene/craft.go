package scene

import (
	"cmp"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/worlds/grid"
)

const maxCraftSize = 256 // its square is grid.MaxCells

// buildCraft makes a world after the Craft of Andreas, Klein and Levine (2017), as Toro Icarte,
// Klassen, Valenzano and McIlraith (2018) use it.
func buildCraft(doc *formats.CraftScene, _ []string) (env.World, error) {
	size, letters, copies := orDefault(&doc.Size, 39), orDefault(&doc.Letters, 16), orDefault(&doc.Copies, 2)
	if err := cmp.Or(within("size", size, 2, maxCraftSize), within("letters", letters, 1, 26), within("copies", copies, 1, grid.MaxCells)); err != nil {
		return nil, err
	}
	if letters*copies >= size*size {
		return nil, fault.BadInput("%d letters and a start do not fit on a map of %d cells", letters*copies, size*size).
			WithHint(`raise "size", or lower "letters" or "copies"`)
	}
	w, err := grid.Parse(scatterLetters(size, letters, copies, orDefault(&doc.Seed, 0)), nil)
	if err != nil {
		return nil, err
	}
	w.Name, w.Horizon, w.Plain = doc.Env, orDefault(&doc.Horizon, 1000), true
	return w, nil
}

// scatterLetters draws an open map with the start in the middle, and each letter on cells of its own.
func scatterLetters(size, letters, copies int, seed uint64) (rows []string) {
	cells, random := slices.Repeat([]byte{'.'}, size*size), rng.New(rng.Derive(seed, "craft", 0))
	cells[size/2*size+size/2] = '@'
	for placed := 0; placed < letters*copies; {
		if i := random.IntN(len(cells)); cells[i] == '.' {
			cells[i] = byte('a' + placed/copies)
			placed++
		}
	}
	for row := range slices.Chunk(cells, size) {
		rows = append(rows, string(row))
	}
	return rows
}
