package skills_test

import (
	"context"
	"strings"
	"sync"
	"testing"

	"parmod/formats"
	"parmod/internal/env/scene"
	"parmod/internal/product"
	"parmod/internal/train"
	"parmod/internal/train/config"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/skills"
	"parmod/internal/train/traintest"
)

// A corridor that runs round a block of x. The start has a two steps to one side, and b three to the other.
const loop = `{"format": "parmod.scene", "version": 1, "env": "grid", "horizon": 60, "map": [
	"a . @ . . b",
	". x x x x .",
	". . d . . c"]}`

// trained returns a policy for all tasks in the loop.
func trained(t *testing.T) *formats.Policy {
	if testing.Short() {
		t.Skip("it trains for a few seconds")
	}
	return trainOnce()
}

var trainOnce = sync.OnceValue(func() *formats.Policy {
	source := traintest.Scene(loop)
	settings := config.Set("method=skills hidden=48,48 batch=64 updates_per_step=0.5 warmup=500 anneal=4000 rate=0.003")
	plan := traintest.Must(setup.NewPlan(traintest.Must(setup.Configure(source, product.NoTask(), settings)), product.NoTask(), source))
	c := train.NewCoordinator(plan, train.NewLocalExecutor(plan, nil), nil)
	for c.Steps < 24000 {
		traintest.Must(0, c.Round(context.Background()))
	}
	return c.Policy()
})

func play(t *testing.T, p *formats.Policy) *formats.Evaluation {
	t.Helper()
	if err := p.Validate(); err != nil {
		t.Fatal(err)
	}
	evaluator := traintest.Must(eval.ForPolicy(p, traintest.Must(scene.Parse("", []byte(loop))), nil))
	return traintest.Must(evaluator.Test(eval.Trial{Actors: p.Actors, Episodes: 1}, nil))
}

func TestUnseenFormulasAreMetByTheShortestWay(t *testing.T) {
	t.Parallel()
	for formula, steps := range map[string]float64{ // counted on the map
		"F b":                                      3,
		"(!x & !b) U c":                            9,
		"F b & F c & F d & G !x":                   8, // round by b, or it takes 11
		"F(a & F(b & F a)) & G !x":                 12,
		"G !x & (F(a & F c) | F(b & F c))":         5, // the nearer start is the longer way
		"G !x & F d & G(a -> F(b & F(a & F b)))":   8, // a loses nothing, but is a setback
		"G !x & F(a & (!d U c))":                   9,
		"G !x & F(d & F(c & F(b & F(a & F(d))))) ": 20,
	} {
		bound, _, err := skills.Bind(trained(t), traintest.Ranks(formula, 1))
		if err != nil {
			t.Fatal(err)
		}
		if got := play(t, bound); got.SuccessRate != 1 {
			t.Errorf("%s fails: %+v", formula, got.FailuresByCause)
		} else if *got.MeanLength != steps {
			t.Errorf("%s takes %v steps, not %v", formula, *got.MeanLength, steps)
		}
	}
}

func TestAPlanIsNoWiderForALargerDFA(t *testing.T) {
	t.Parallel()
	sequence := func(letters string, n int) string {
		var formula string
		for i := range n {
			formula += "F(" + string(letters[i%2]) + " & "
		}
		return formula + "true" + strings.Repeat(")", n)
	}
	var widths []int
	for _, n := range []int{3, 20} {
		ranks := traintest.Ranks(sequence("ab", n)+" & "+sequence("cd", n), 1)
		bound, _, err := skills.Bind(trained(t), ranks)
		if err != nil || len(ranks.States) != (n+1)*(n+1) {
			t.Fatalf("%d states: %v", len(ranks.States), err)
		}
		widths = append(widths, bound.Skills.Width())
	}
	if widths[0] != widths[1] {
		t.Errorf("the plans have %v goals", widths)
	}
}

func TestAMalformedPolicyIsRefused(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*formats.Skills, *formats.Actor){
		"an unknown set":     func(s *formats.Skills, _ *formats.Actor) { s.Plans[0][0].Reach = 40 },
		"an unknown avoided": func(s *formats.Skills, _ *formats.Actor) { s.Plans[0][0].Avoid = 1 << 40 },
		"an empty plan":      func(s *formats.Skills, _ *formats.Actor) { s.Plans[0] = nil },
		"too few plans":      func(s *formats.Skills, _ *formats.Actor) { s.Plans = s.Plans[:1] },
		"other slots":        func(s *formats.Skills, _ *formats.Actor) { s.Slots++ },
		"a number too far":   func(s *formats.Skills, _ *formats.Actor) { s.Numbers[0] = 1000 },
		"a wave cut short":   func(s *formats.Skills, _ *formats.Actor) { s.Waves = s.Waves[1:] },
		"moves for a choice": func(s *formats.Skills, _ *formats.Actor) { s.Moves = formats.Floats{1} },
		"a sample cut short": func(_ *formats.Skills, a *formats.Actor) { a.LabelSets[0].Samples = a.LabelSets[0].Samples[1:] },
		"an unknown label":   func(_ *formats.Skills, a *formats.Actor) { a.LabelSets[0].Holds = 1 << 9 },
		"no label sets":      func(_ *formats.Skills, a *formats.Actor) { a.LabelSets = nil },
	} {
		bound, _, err := skills.Bind(trained(t), traintest.Ranks("F a", 1))
		var p formats.Policy
		if err != nil || formats.Unpack(traintest.Must(formats.Pack(bound)), &p) != nil || p.Validate() != nil {
			t.Fatalf("the good policy is refused (%v)", err)
		}
		if spoil(p.Skills, p.Actors[0]); p.Validate() == nil {
			t.Errorf("a policy with %s is valid", name)
		}
	}
}
