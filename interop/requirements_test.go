//go:build interop

package interop

import (
	"math"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/product"
	"parmod/internal/train/config"
)

// A script is a world that shows the moments of one episode. Its state is the step.
type script struct{ moments *[]moment }

var scriptNames = []string{"a", "b", "c", "d"}

func (script) Spec() env.Spec {
	return env.Spec{State: []string{"t"}, Actions: space.Discrete(1), Propositions: scriptNames, Horizon: wrapperHorizon}
}

func (script) Reset(state []float64, _ rng.Stream) { state[0] = 0 }

func (s script) Step(state, _ []float64) (float64, bool) {
	state[0]++
	m := (*s.moments)[int(state[0])]
	return m.Reward, m.Terminated
}

func (s script) Label(margins, state []float64) env.Labels {
	for i, name := range scriptNames {
		margins[i] = (*s.moments)[int(state[0])].Margins[name]
	}
	return env.Holding(margins)
}

func TestTheTaskWrapperPaysForRequirementsWhatTrainingPays(t *testing.T) {
	for _, list := range []string{
		"x: always(not a)\ny: always(b implies eventually[0, 3] c)\nz: eventually(c and eventually d)",
		"x: not a until[0, 6] b\ny: eventually c",
	} {
		dir := t.TempDir()
		shell(t, dir, "ltlf2dfa -f '"+list+"' | tpc >ranks.json")
		var moments []moment
		ranks, source := readIn(t, dir, "ranks.json", formats.ReadRanks), env.NewSimulator(script{&moments}, 0, nil)
		task, err := product.Bind(ranks, source.Spec())
		must(t, err)
		c, err := config.Resolve(config.Facts{Spec: task.Spec, Accept: ranks.Accept, Stages: task.Stages(), Monitors: ranks.DFA.Monitors})
		must(t, err)
		reach := []float64{wrapperReach, wrapperReach, wrapperReach, wrapperReach}
		rewards := product.NewRewards(task, c.RewardSettings, float64(c.Gamma), reach)
		lanes, err := product.Open(task.Scaled(reach), source, 1)
		must(t, err)

		var episodes [][]moment
		var want, got []wrapperStep
		for random := rng.New(1); len(episodes) < 200; episodes = append(episodes, moments[:lanes.T[0]+1]) {
			moments = make([]moment, wrapperHorizon+1)
			for i := range moments {
				moments[i] = moment{Margins: map[string]float64{}, Terminated: random.IntN(20) == 0}
				for _, name := range scriptNames {
					moments[i].Margins[name] = random.NormFloat64() - 1
				}
			}
			must(t, lanes.Reset([]int{0}, []uint64{0}))
			for lanes.Outcome(0) == product.Running {
				step := &product.Transition{From: lanes.Q[0], Before: append([]float64{}, lanes.Frame.Margins...), Monitored: lanes.Monitored(0)}
				must(t, lanes.Step([]int{0}, []float32{0}))
				step.To, step.After, step.Outcome = lanes.Reached[0], lanes.Frame.Margins, lanes.Outcome(0)
				want = append(want, wrapperStep{lanes.Q[0], float64(rewards.For(step)), step.Outcome.Final(), step.Outcome == product.TimedOut})
			}
		}
		keywords := map[string]any{"horizon": wrapperHorizon, "reach": wrapperReach}
		if askPython(t, "task_wrapper.py", list, map[string]any{"keywords": keywords, "episodes": episodes}, &got); len(got) != len(want) {
			t.Fatalf("%d steps, not %d", len(got), len(want))
		}
		for i, step := range got {
			if math.Abs(step.Reward-want[i].Reward) < 1e-5 {
				step.Reward = want[i].Reward
			}
			if step != want[i] {
				t.Fatalf("%q, step %d: the wrapper gives %+v, and training %+v", list, i, step, want[i])
			}
		}
	}
}
