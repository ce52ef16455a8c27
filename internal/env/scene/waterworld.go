package scene

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/worlds/waterworld"
)

const (
	ballsPerColor = 3
	maxBalls      = 1000
	minBoxSize    = 5 // leaves room to scatter balls clear of the agent
)

func buildWaterworld(doc *formats.WaterworldScene, propositions []string) (env.World, error) {
	w := new(waterworld.World)
	var errMaps, errActions error
	w.RandomMaps, errMaps = switched("maps", &doc.Maps, "fixed", "random")
	w.DiscreteActions, errActions = switched("actions", &doc.Actions, "continuous", "discrete")
	if err := cmp.Or(errMaps, errActions, checkBallSource(doc)); err != nil {
		return nil, err
	}
	w.Colors = colors(doc, propositions)
	if err := checkNames(w.Colors); err != nil {
		return nil, err
	}

	// The paper's tasks take about 100 steps for every three colours, and a wider box beyond three.
	size := 20.0
	if len(w.Colors) > 3 {
		size = 30
	}
	w.Size = orDefault(&doc.Size, size)
	w.Horizon = orDefault(&doc.Horizon, 100*((len(w.Colors)+2)/3))
	w.Agent = orDefault(&doc.Agent, [2]float64{w.Size / 2, w.Size / 2})
	if err := cmp.Or(within("size", w.Size, minBoxSize, maxLength), pairWithin("agent", doc.Agent, 0, w.Size)); err != nil {
		return nil, err
	}

	if doc.Balls == nil {
		if err := scatter(doc, w); err != nil || w.RandomMaps {
			return w, err
		}
	}
	return w, placeBalls(doc, w)
}

// checkBallSource refuses keys that would have no effect.
func checkBallSource(doc *formats.WaterworldScene) error {
	switch listed := doc.Balls != nil; {
	case listed && (doc.Maps != "" || doc.Colors != nil || doc.Speed != nil || doc.Seed != nil):
		return fault.BadInput(`a scene that lists its "balls" cannot also draw them by "maps", "colors", "speed" or "seed"`)
	case listed && (len(doc.Balls) == 0 || len(doc.Balls) > maxBalls):
		return fault.BadInput(`"balls" must list between 1 and %d balls, but has %d`, maxBalls, len(doc.Balls))
	case doc.Maps != "" && doc.Seed != nil:
		return fault.BadInput(`"seed" picks one fixed map, so it cannot go with random maps`).
			WithHint("random maps follow the tool's --seed")
	}
	return nil
}

// colors returns the colours of the listed balls or, failing those, of "colors" or of the task.
func colors(doc *formats.WaterworldScene, propositions []string) (names []string) {
	for _, ball := range doc.Balls {
		if !slices.Contains(names, ball.Color) {
			names = append(names, ball.Color)
		}
	}
	undefined := slices.DeleteFunc(slices.Clone(propositions), func(p string) bool {
		_, defined := doc.Labels[p]
		return defined
	})
	for _, choice := range [][]string{names, doc.Colors, undefined} {
		if len(choice) > 0 {
			return choice
		}
	}
	return []string{"red", "green", "blue"}
}

// scatter draws the balls of each colour. Those of a fixed map are listed in the document, in place
// of the keys that they were drawn by.
func scatter(doc *formats.WaterworldScene, w *waterworld.World) error {
	w.Speed = orDefault(&doc.Speed, 2)
	if err := within("speed", w.Speed, 0, w.Size); err != nil {
		return err
	}
	if w.RandomMaps {
		doc.Colors = w.Colors
		for i := range ballsPerColor * len(w.Colors) {
			w.Balls = append(w.Balls, waterworld.Ball{Color: i / ballsPerColor})
		}
		return nil
	}
	random := rng.New(rng.Derive(orDefault(&doc.Seed, 0), "waterworld map", 0))
	for i := range ballsPerColor * len(w.Colors) {
		ball := w.Scatter(i/ballsPerColor, random)
		doc.Balls = append(doc.Balls, formats.WaterworldBall{Color: w.Colors[ball.Color], Pos: &ball.Pos, Vel: ball.Vel})
	}
	doc.Colors, doc.Speed, doc.Seed, w.Speed = nil, nil, nil, 0
	return nil
}

// placeBalls gives the world the balls that the document lists.
func placeBalls(doc *formats.WaterworldScene, w *waterworld.World) error {
	for i, ball := range doc.Balls {
		key := fmt.Sprintf("balls[%d]", i)
		if err := cmp.Or(pairWithin(key+".pos", ball.Pos, 0, w.Size), pairWithin(key+".vel", &ball.Vel, -w.Size, w.Size)); err != nil {
			return err
		}
		w.Balls = append(w.Balls, waterworld.Ball{Color: slices.Index(w.Colors, ball.Color), Pos: *ball.Pos, Vel: ball.Vel})
		w.Speed = max(w.Speed, math.Abs(ball.Vel[0]), math.Abs(ball.Vel[1]))
	}
	return nil
}
