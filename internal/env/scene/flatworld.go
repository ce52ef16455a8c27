package scene

import (
	"cmp"
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/worlds/flatworld"
)

const maxDiscs = 1000

// publishedDiscs are those of Jackermeier and Abate (2025).
func publishedDiscs() []formats.FlatWorldDisc {
	disc := func(color string, x, y, radius float64) formats.FlatWorldDisc {
		return formats.FlatWorldDisc{Color: color, Pos: &[2]float64{x, y}, Radius: &radius}
	}
	return []formats.FlatWorldDisc{
		disc("aqua", 0.8, 0.2, 0.3),
		disc("blue", 0.1, 0, 0.8),
		disc("green", 0.7, 0.7, 0.5),
		disc("green", 1.5, -0.75, 0.4),
		disc("magenta", -1.1, 1.1, 0.5),
		disc("orange", -1.53, -0.5, 0.32),
		disc("red", -1.4, 0.55, 0.4),
		disc("red", 0.5, -1.3, 0.35),
		disc("yellow", -1, -1.2, 0.3),
	}
}

func buildFlatWorld(doc *formats.FlatWorldScene, _ []string) (env.World, error) {
	if doc.Discs == nil {
		doc.Discs = publishedDiscs()
	}
	if len(doc.Discs) > maxDiscs {
		return nil, fault.BadInput("a scene can have %d discs, but this has %d", maxDiscs, len(doc.Discs))
	}
	w := &flatworld.World{Horizon: orDefault(&doc.Horizon, 500)}
	for i, disc := range doc.Discs {
		key := fmt.Sprintf("discs[%d]", i)
		switch {
		case disc.Color == "":
			return nil, fault.BadInput("%q is missing", key+".color")
		case disc.Radius == nil:
			return nil, fault.BadInput("%q is missing", key+".radius")
		}
		if err := cmp.Or(pairWithin(key+".pos", disc.Pos, -maxLength, maxLength), within(key+".radius", *disc.Radius, 0, maxLength)); err != nil {
			return nil, err
		}
		if !slices.Contains(w.Colors, disc.Color) {
			w.Colors = append(w.Colors, disc.Color)
		}
		w.Discs = append(w.Discs, flatworld.Disc{Color: slices.Index(w.Colors, disc.Color), Center: *disc.Pos, Radius: *disc.Radius})
	}
	if w.Crowded() {
		return nil, fault.BadInput("the discs leave no room to start in").
			WithHint("an episode starts outside every disc, in the square from %v to %v", -flatworld.Edge, flatworld.Edge)
	}
	return w, nil
}
