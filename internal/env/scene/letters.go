package scene

import (
	"cmp"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/worlds/letters"
)

func buildLetters(doc *formats.LettersScene, _ []string) (env.World, error) {
	w := &letters.World{
		Size: orDefault(&doc.Size, 7), Letters: orDefault(&doc.Letters, 12), Copies: orDefault(&doc.Copies, 2),
		Horizon: orDefault(&doc.Horizon, 75),
	}
	err := cmp.Or(
		within("size", w.Size, 3, letters.MaxSize),
		within("letters", w.Letters, 1, letters.MaxLetters),
		within("copies", w.Copies, 1, letters.MaxSize*letters.MaxSize))
	switch {
	case err != nil:
		return nil, err
	case w.Size%2 == 0:
		return nil, fault.BadInput(`"size" must be odd, so that the agent has a middle cell, but is %d`, w.Size)
	case w.Crowded():
		return nil, fault.BadInput("%d letters on a map of %d cells do not leave a free way to every cell", w.Letters*w.Copies, w.Size*w.Size).
			WithHint(`raise "size", or lower "letters" or "copies"`)
	}
	return w, nil
}
