package scene

import (
	"cmp"
	"fmt"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/worlds/racecar"
)

const maxCorners = 4096

// ringGoals are the centres of g1 to g8 on the paper's track.
var ringGoals = [][2]float64{
	{0.7, 0}, {0.495, 0.495}, {0, 0.7}, {-0.495, 0.495}, {-0.7, 0}, {-0.495, -0.495}, {0, -0.7}, {0.495, -0.495},
}

func buildRacecar(doc *formats.RacecarScene, _ []string) (env.World, error) {
	if doc.Walls == nil {
		doc.Walls = [][][2]float64{racecar.Polygon(36, 1), racecar.Polygon(36, 0.3)}
	}
	if doc.Goals == nil {
		for i, pos := range ringGoals {
			doc.Goals = append(doc.Goals, formats.RacecarGoal{Name: fmt.Sprintf("g%d", i+1), Pos: &pos})
		}
	}
	if err := checkWalls(doc.Walls); err != nil {
		return nil, err
	}
	w := &racecar.World{Track: racecar.NewTrack(doc.Walls), Horizon: orDefault(&doc.Horizon, 300)}
	for i := range doc.Goals {
		goal, key := &doc.Goals[i], fmt.Sprintf("goals[%d]", i)
		radius := orDefault(&goal.Radius, 0.1)
		if err := cmp.Or(pairWithin(key+".pos", goal.Pos, -maxLength, maxLength), within(key+".radius", radius, 0, maxLength)); err != nil {
			return nil, err
		}
		w.Goals = append(w.Goals, racecar.Goal{Name: goal.Name, Pos: *goal.Pos, Radius: radius})
	}
	return w, placeCar(doc, w)
}

func checkWalls(walls [][][2]float64) error {
	corners := 0
	for i, wall := range walls {
		if len(wall) < 3 {
			return fault.BadInput(`"walls[%d]" has %d corners, but a wall is a polygon of at least 3`, i, len(wall))
		}
		for j := range wall {
			if err := pairWithin(fmt.Sprintf("walls[%d][%d]", i, j), &wall[j], -maxLength, maxLength); err != nil {
				return err
			}
		}
		corners += len(wall)
	}
	if corners == 0 || corners > maxCorners {
		return fault.BadInput(`"walls" must have between 3 and %d corners in all, but has %d`, maxCorners, corners)
	}
	return nil
}

func placeCar(doc *formats.RacecarScene, w *racecar.World) (err error) {
	if w.RandomStart, err = switched("start", &doc.Start, "fixed", "random"); err != nil {
		return err
	}
	if w.RandomStart {
		doc.Agent = nil
		if !w.Track.HasRoom() {
			return fault.BadInput("the track is too narrow for a random start, which keeps %v from the walls", racecar.StartClearance)
		}
		return nil
	}
	w.Start = orDefault(&doc.Agent, ringGoals[len(ringGoals)-1])
	if x, y := w.Start[0], w.Start[1]; !w.Track.Contains(x, y) || w.Track.WallWithin(x, y, 0) {
		return fault.BadInput("the car would start at (%v, %v), which is off the track", x, y).
			WithHint(`set "agent" to a point between the walls`)
	}
	return nil
}
