package grid

import (
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// MaxCells is the size of the largest grid.
const MaxCells = 1 << 16

// The characters of a map that mean something of their own.
const (
	floor, solid, start = '.', '#', '@'
	reserved            = ".#@|-+ "
)

// A drawnCell is a cell as a map shows it.
type drawnCell struct {
	char                 rune
	line, column         int
	wallRight, wallBelow bool
}

// Parse reads a map, top row first. A row is a character for each cell, among which spaces are
// passed over: "." is floor, "#" is solid and "@" is a start. Any other character stands for the
// proposition that the legend gives it or, if it is a letter, for that letter. "|" is a wall between
// two cells of a row. A line with "-" or "+" lies between two rows, and has "-" below each cell
// that has a wall there. The edge of the map is always a wall.
func Parse(lines []string, legend map[string]string) (*World, error) {
	rows, err := readRows(lines)
	if err != nil {
		return nil, err
	}
	names, err := propositions(slices.Concat(rows...), lines, legend)
	if err != nil {
		return nil, err
	}
	w := &World{Width: len(rows[0]), Height: len(rows), Propositions: slices.Compact(slices.Sorted(maps.Values(names)))}
	if len(w.Propositions) > env.MaxPropositions {
		return nil, fault.BadInput("a map can have %d propositions, but this has %d", env.MaxPropositions, len(w.Propositions))
	}
	slices.Reverse(rows)
	for y, row := range rows {
		for x, drawn := range row {
			cell := Cell{Solid: drawn.char == solid}
			for action, move := range Moves {
				cell.Next[action] = len(w.Cells)
				if isOpen(rows, x, y, action) {
					cell.Next[action] += move[1]*w.Width + move[0]
				}
			}
			if name, ok := names[drawn.char]; ok {
				cell.Labels = 1 << slices.Index(w.Propositions, name)
			}
			if drawn.char == start {
				w.Starts = append(w.Starts, len(w.Cells))
			}
			w.Cells = append(w.Cells, cell)
		}
	}
	if len(w.Starts) == 0 {
		return nil, fault.BadInput("the map has no start").WithHint("put %c in a cell", start)
	}
	w.measure()
	return w, nil
}

// isOpen reports whether an action leads out of a cell. The rows go from the bottom up.
func isOpen(rows [][]drawnCell, x, y, action int) bool {
	toX, toY := x+Moves[action][0], y+Moves[action][1]
	if toX < 0 || toY < 0 || toX >= len(rows[0]) || toY >= len(rows) || rows[toY][toX].char == solid {
		return false
	}
	if toY == y {
		return !rows[y][min(x, toX)].wallRight
	}
	return !rows[max(y, toY)][x].wallBelow
}

func readRows(lines []string) (rows [][]drawnCell, err error) {
	for i, line := range lines {
		if strings.ContainsAny(line, "-+") {
			if err := readWalls(rows, lines, i); err != nil {
				return nil, err
			}
			continue
		}
		row := readCells(line, i)
		if len(row) == 0 {
			continue
		}
		if rows = append(rows, row); len(row) != len(rows[0]) {
			return nil, mapError(lines, i, row[len(row)-1].column, "this row has %d cells, but the first has %d", len(row), len(rows[0]))
		}
		if len(rows)*len(row) > MaxCells {
			return nil, fault.BadInput("the map has more than %d cells", MaxCells)
		}
	}
	if len(rows) == 0 {
		return nil, fault.BadInput("the map has no cells")
	}
	return rows, nil
}

func readCells(line string, number int) (row []drawnCell) {
	for column, char := range []rune(line) {
		switch {
		case char == '|' && len(row) > 0:
			row[len(row)-1].wallRight = true
		case char != '|' && char != ' ':
			row = append(row, drawnCell{char: char, line: number, column: column})
		}
	}
	return row
}

// readWalls puts the walls of a line below the last of the rows.
func readWalls(rows [][]drawnCell, lines []string, number int) error {
	chars := []rune(lines[number])
	if column := slices.IndexFunc(chars, func(c rune) bool { return !strings.ContainsRune("-+| ", c) }); column >= 0 {
		return mapError(lines, number, column, `a line with "-" or "+" draws walls between rows, so it cannot hold a cell`)
	}
	if len(rows) == 0 {
		return nil
	}
	above := rows[len(rows)-1]
	for x, cell := range above {
		if cell.column < len(chars) && chars[cell.column] == '-' {
			above[x].wallBelow = true
		}
	}
	return nil
}

// propositions returns the name for which each character of the cells stands.
func propositions(cells []drawnCell, lines []string, legend map[string]string) (map[rune]string, error) {
	names := map[rune]string{}
	for _, cell := range cells {
		name, listed := legend[string(cell.char)]
		switch {
		case cell.char == floor || cell.char == solid || cell.char == start:
		case listed:
			names[cell.char] = name
		case unicode.IsLetter(cell.char):
			names[cell.char] = string(cell.char)
		default:
			return nil, mapError(lines, cell.line, cell.column, "%q is not in the legend", string(cell.char))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(legend)) {
		char, _ := utf8.DecodeRuneInString(key)
		if key != string(char) || strings.ContainsRune(reserved, char) {
			return nil, fault.BadInput("a key of the legend is one character other than those of %q, but one is %q", reserved, key)
		}
		if _, used := names[char]; !used {
			return nil, fault.BadInput("the legend has %q, but no cell of the map does", key)
		}
	}
	return names, nil
}

func mapError(lines []string, line, column int, format string, args ...any) error {
	err := fault.BadInput("line %d of the map: "+format, append([]any{line + 1}, args...)...)
	err.Excerpt = lines[line] + "\n" + strings.Repeat(" ", column) + "^"
	return err
}
