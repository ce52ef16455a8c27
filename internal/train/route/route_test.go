package route_test

import (
	"slices"
	"testing"

	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/product"
	"parmod/internal/train/route"
	"parmod/internal/train/traintest"
)

var letters = []string{"a", "b", "c", "d"}

// A stretch is what it takes to get from one letter to another. One that is not listed cannot be done.
type stretch struct {
	chance float64
	steps  int
}

// A walker plays a task as an agent would that has mastered every stretch. Left free, it heads for the
// letter of the first way.
type walker struct {
	task      *product.Task
	routes    *route.Map
	stretches map[string]stretch
	random    rng.Stream
}

func newWalker(formula string, stretches map[string]stretch) *walker {
	task := traintest.Must(product.Bind(traintest.Ranks(formula, 2), &env.Spec{Propositions: letters}))
	return &walker{task, route.NewMap(task), stretches, rng.New(1)}
}

// walk plays an episode, and returns the letters that it headed for.
func (w *walker) walk(aimIn func(q int) int, record func(route.Attempt)) (path string) {
	q := w.task.Start(0)
	for entrance, at := q, "@"; w.task.Rank[q] >= 0; {
		aim := aimIn(q)
		way := max(aim-1, 0)
		letter := slices.IndexFunc([]env.Labels{1, 2, 4, 8}, func(l env.Labels) bool { return w.routes.Taken(q, route.Free, l) == way })
		s := w.stretches[at+letters[letter]]
		if path += letters[letter]; w.random.Float64() >= s.chance {
			record(route.Attempt{Entrance: entrance, Aim: aim, Way: route.None, Steps: max(s.steps, 30)})
			break
		}
		record(route.Attempt{Entrance: entrance, Aim: aim, Way: way, Steps: s.steps})
		entrance, at, q = w.routes.Entrance(q, way), letters[letter], w.task.Step(q, 1<<letter)
	}
	return path
}

// train has a planner direct some episodes, and returns their paths.
func (w *walker) train(p *route.Planner, episodes int) (paths []string) {
	for range episodes {
		paths = append(paths, w.walk(func(q int) int {
			if w.random.Float64() < route.TrialShare {
				return p.Trial[q]
			}
			return p.Best[q]
		}, p.Record))
		p.Plan()
	}
	return paths
}

func (w *walker) best(p *route.Planner) string {
	return w.walk(func(q int) int { return p.Best[q] }, func(route.Attempt) {})
}

func TestTheBestRouteIsFound(t *testing.T) {
	const either = "F((a | b) & X F c)"
	for name, c := range map[string]struct {
		formula   string
		stretches map[string]stretch
		want      string
	}{
		"a dead end":        {either, map[string]stretch{"@a": {1, 5}, "@b": {1, 20}, "bc": {1, 10}}, "bc"},
		"a way never taken": {either, map[string]stretch{"@b": {1, 20}, "ac": {1, 5}, "bc": {1, 10}}, "bc"},
		"a long way on":     {either, map[string]stretch{"@a": {1, 5}, "@b": {1, 10}, "ac": {1, 40}, "bc": {1, 10}}, "bc"},
		"a risky short cut": {either, map[string]stretch{"@a": {0.5, 8}, "@b": {1, 12}, "ac": {1, 10}, "bc": {1, 10}}, "bc"},
		"the first is best": {either, map[string]stretch{"@a": {1, 10}, "@b": {1, 20}, "ac": {1, 10}, "bc": {1, 10}}, "ac"},
		"on a cycle":        {"F((a | b) & X(!d U c))", map[string]stretch{"@a": {1, 5}, "@b": {1, 20}, "bc": {1, 10}}, "bc"},
		"more goals":        {"F a | F(b & X F(c & X F d))", map[string]stretch{"@b": {1, 10}, "bc": {1, 10}, "cd": {1, 10}}, "bcd"},
	} {
		w := newWalker(c.formula, c.stretches)
		p := route.NewPlanner(w.routes, 0)
		if w.train(p, 2000); w.best(p) != c.want {
			t.Errorf("%s: the route is %q, not %q", name, w.best(p), c.want)
		}
	}
}

func TestABlockedWayIsTriedAgainButSeldom(t *testing.T) {
	w := newWalker("F((a | b) & X F c)", map[string]stretch{"@b": {1, 30}, "ac": {1, 5}, "bc": {1, 30}})
	p := route.NewPlanner(w.routes, 0)
	w.train(p, 2000)
	if tries := len(slices.DeleteFunc(w.train(p, 2000), func(path string) bool { return path != "a" })); tries == 0 || tries > 400 {
		t.Errorf("%d late episodes of 2000 head for the blocked way", tries)
	}
	w.stretches["@a"] = stretch{1, 5}
	if w.train(p, 20_000); w.best(p) != "ac" {
		t.Errorf("once the short way is open, the route is %q", w.best(p))
	}
}

func TestTrialsLastLongerAfterAHeadStart(t *testing.T) {
	tries := func(head int) int {
		w := newWalker("F((a | b) & X F c)", map[string]stretch{"@b": {1, 30}, "ac": {1, 5}, "bc": {1, 30}})
		return len(slices.DeleteFunc(w.train(route.NewPlanner(w.routes, head), 4000), func(path string) bool { return path != "a" }))
	}
	if without, with := tries(0), tries(10_000); with < 2*without {
		t.Errorf("the blocked way has %d tries after a head start, and %d without", with, without)
	}
}

func TestWaysByTheSameEventShareAnEntrance(t *testing.T) {
	w := newWalker("(!a U (b & X F d)) | F(c & X F d)", nil)
	const a, b, c = 1, 2, 4
	entrance := func(q int, labels env.Labels) int { return w.routes.Entrance(q, w.routes.Taken(q, route.Free, labels)) }
	start := w.task.Start(0)
	if entrance(start, c) != entrance(w.task.Step(start, a), c) || entrance(start, c) == entrance(start, b) {
		t.Errorf("the entrances are %d by b, %d by c, and %d by a and then c", entrance(start, b), entrance(start, c), entrance(w.task.Step(start, a), c))
	}
}

func TestOnlyAChoiceGetsAMap(t *testing.T) {
	for formula, want := range map[string]int{
		"F(a & F b)": 0, "!a U b": 0, "X(a | b)": 0, "F(a & X a)": 0, "F a & F b": 2, "F(a | b | c)": 3, "F((a | b) & X F c)": 2,
		"F(a & X(!b U c))": 0, "F((a | b) & X(!d U c))": 2, // to go back is no choice, but a cycle may have one
	} {
		if got := newWalker(formula, nil).routes.MostAims(); got != want {
			t.Errorf("%s has %d aims, not %d", formula, got, want)
		}
	}
}
