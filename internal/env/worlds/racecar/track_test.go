package racecar

import (
	"math"
	"testing"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

// The dynamics are compared with the authors' simulator in package scene.

func ring() *Track { return NewTrack([][][2]float64{Polygon(36, 1), Polygon(36, 0.3)}) }

// gauge is the radius of the regular 36-gon, like the ring's, that goes through a point.
func gauge(p vec) float64 {
	const sector = 2 * math.Pi / 36
	angle := math.Mod(math.Atan2(p.y, p.x)+2*math.Pi, sector) - sector/2
	return math.Hypot(p.x, p.y) * math.Cos(angle) / math.Cos(sector/2)
}

func onRing(p vec) bool { return gauge(p) > 0.3 && gauge(p) < 1 }

func TestMovesMeetTheWallsWherePointsAlongThemLeaveTheRing(t *testing.T) {
	track, random, crashes := ring(), rng.New(1), 0
	for range 4000 {
		from := vec{env.Uniform(random, -1, 1), env.Uniform(random, -1, 1)}
		if track.Contains(from.x, from.y) != onRing(from) {
			t.Fatalf("Contains(%v) is %v", from, track.Contains(from.x, from.y))
		}
		if !onRing(from) {
			continue
		}
		dx, dy := env.Uniform(random, -0.3, 0.3), env.Uniform(random, -0.3, 0.3)
		leaves := false
		for i := 1.0; i <= 200; i++ {
			leaves = leaves || !onRing(vec{from.x + dx*i/200, from.y + dy*i/200})
		}
		if track.meets(from, vec{from.x + dx, from.y + dy}) != leaves {
			t.Fatalf("the move from %v by (%v, %v): meets is %v", from, dx, dy, !leaves)
		}
		if leaves {
			crashes++
		}
	}
	if crashes < 300 {
		t.Errorf("only %d crashes", crashes)
	}
}

func TestMeetsAtTheEdgeCases(t *testing.T) {
	track := NewTrack([][][2]float64{{{0, 0}, {9, 0}, {9, 9}, {0, 9}}, {{4, 4}, {5, 4}, {5, 5}, {4, 5}}})
	for name, c := range map[string]struct {
		from, to vec
		want     bool
	}{
		"over an island":           {vec{3, 4.5}, vec{6, 4.5}, true},
		"up to a wall":             {vec{8, 2}, vec{9, 2}, true},
		"through a corner":         {vec{3, 5}, vec{5, 3}, true},
		"in line with a wall":      {vec{3.9, 4}, vec{3, 4}, false},
		"at rest beside a wall":    {vec{3.99, 4}, vec{3.99, 4}, false},
		"far outside, after a hit": {vec{50, 50}, vec{51, 50}, false},
	} {
		if got := track.meets(c.from, c.to); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestRandomStartsAreAtRestAllOverTheTrack(t *testing.T) {
	w, random, state := &World{Track: ring(), RandomStart: true}, rng.New(1), []float64{0, 0, 1, 1}
	inmost, outmost, quadrants := 1.0, 0.0, map[[2]bool]int{}
	for range 2000 {
		w.Reset(state, random)
		if state[2] != 0 || state[3] != 0 {
			t.Fatalf("the car is moving: %v", state)
		}
		inmost, outmost = min(inmost, gauge(vec{state[0], state[1]})), max(outmost, gauge(vec{state[0], state[1]}))
		quadrants[[2]bool{state[0] > 0, state[1] > 0}]++
	}
	if inmost < 0.35 || inmost > 0.36 || outmost > 0.95 || outmost < 0.94 {
		t.Errorf("starts lie between the radii %v and %v, want 0.35 and 0.95", inmost, outmost)
	}
	for quadrant, count := range quadrants {
		if count < 430 || count > 570 {
			t.Errorf("%d of 2000 starts are in the quadrant %v", count, quadrant)
		}
	}
}
