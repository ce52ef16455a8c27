package train_test

import (
	"math"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/train/config"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// A hallway shows a cue before its gate, and has a fork 50 steps on, where the cue says which way is home.
// Its state is the place, the cue, and the cue as it is shown.
type hallway struct{}

const gateAt, forkAt = 3, 53

func (hallway) Spec() env.Spec {
	return env.Spec{Name: "hallway", State: []string{"x", "cue", "shown"}, Actions: space.Discrete(2), Propositions: []string{"gate", "fork", "home"}, Horizon: 60, Random: true}
}

func (hallway) Reset(s []float64, random rng.Stream) {
	copy(s, []float64{0, float64(2*random.IntN(2) - 1), 0})
}

func (hallway) Step(s, action []float64) (float64, bool) {
	lost := s[0] == forkAt && 2*action[0]-1 != s[1]
	if s[2] = 0; s[0] == 0 {
		s[2] = s[1]
	}
	if !lost {
		s[0]++
	}
	return 0, lost
}

func (hallway) Label(margins, s []float64) (labels env.Labels) {
	for i, x := range []float64{gateAt, forkAt, forkAt + 1} {
		if margins[i] = -1; s[0] == x {
			margins[i], labels = 1, labels|1<<i
		}
	}
	return labels
}

// A blinkered source hides the cue itself.
type blinkered struct{ env.Source }

func (b blinkered) Open(lanes int) (env.Batch, error) {
	inner, err := b.Source.Open(lanes)
	return &blinkeredBatch{inner, env.NewFrame(b.Spec(), lanes)}, err
}

type blinkeredBatch struct {
	env.Batch
	frame *env.Frame
}

func (b *blinkeredBatch) Frame() *env.Frame { return b.frame }

func (b *blinkeredBatch) show(err error) error {
	inner := b.Batch.Frame()
	b.frame.Labels, b.frame.Margins, b.frame.Terminated = inner.Labels, inner.Margins, inner.Terminated
	for i := 0; i < len(inner.State); i += 3 {
		b.frame.State[i], b.frame.State[i+2] = inner.State[i], inner.State[i+2]
	}
	return err
}

func (b *blinkeredBatch) Reset(lanes []int, seeds []uint64) error {
	return b.show(b.Batch.Reset(lanes, seeds))
}

func (b *blinkeredBatch) Step(lanes []int, actions []float64) error {
	return b.show(b.Batch.Step(lanes, actions))
}

func (b *blinkeredBatch) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	return b.show(b.Batch.Restore(lanes, snapshots, seeds))
}

// The last phase has one step, from a start state, and so knows the cue only if that brings it along.
func TestACueFromTheFirstPhaseDecidesInTheLast(t *testing.T) {
	if testing.Short() {
		t.Skip("whole training runs")
	}
	for settings, within := range map[string][2]float64{"memory=true": {0.95, 1}, "memory=true algo=ppo": {0.95, 1}, "algo=ppo": {0, 0.65}} {
		t.Run(settings, func(t *testing.T) {
			t.Parallel()
			source, ranks := blinkered{env.NewSimulator(hallway{}, 0, nil)}, traintest.Ranks("F(gate & X F(fork & X F home))", 3)
			c := traintest.Must(setup.Configure(source, ranks, config.Set("until=success min_success=0.95 steps=3e4 "+settings)))
			run := coordinatorOf(traintest.Must(setup.NewPlan(c, ranks, source)), nil)
			for run.Finished() == "" {
				traintest.Must(traintest.Round(run))
			}
			policy := run.Policy()
			result := traintest.Must(traintest.Must(eval.ForPolicy(policy, source, nil)).Test(eval.Trial{Actors: policy.Actors, Episodes: 200}, nil))
			if run.Agents() != 3 || result.SuccessRate < within[0] || result.SuccessRate > within[1] {
				t.Errorf("%d phases succeed at a rate of %v", run.Agents(), result.SuccessRate)
			}
		})
	}
}

// observations plays an episode at random, and returns what an observer makes of each step, with the actions.
func observations(plan *setup.Plan, steps int) (seen [][]float32, actions [][]float64) {
	lanes, random := traintest.Must(product.Open(plan.Task, plan.Observer.Watch(plan.Source), 1)), rng.New(5)
	action := make([]float32, plan.Problem.Space.Size())
	for err := lanes.Reset([]int{0}, []uint64{1}); len(seen) < steps; err = lanes.Step([]int{0}, action) {
		traintest.Must(0, err)
		row := make([]float32, plan.Problem.Inputs)
		plan.Observer.Observe(row, lanes.Reading(0), plan.Task.Ranks.DFA.Initial)
		plan.Problem.Space.Sample(action, nil, random)
		seen, actions = append(seen, row), append(actions, nil)
		for i, a := range action {
			actions[len(actions)-1] = append(actions[len(actions)-1], plan.Problem.Space.FromActor(i, float64(a)))
		}
	}
	return seen, actions
}

// The definition is written here as sums and maxima over the whole past.
func TestAMemoryIsAsItsFormatDefinesIt(t *testing.T) {
	for _, scene := range []string{traintest.Plane, traintest.Grid} {
		without := traintest.Plan(t, traintest.Task, traintest.Scene(scene), "observe=encoded margins=true")
		with := traintest.Plan(t, traintest.Task, traintest.Scene(scene), "observe=encoded margins=true memory=true")
		views, actions := observations(without, 10)
		got, _ := observations(with, 10)
		n, size, memory := without.Problem.Normalized, without.Observer.ViewSize, with.Observer.Memory
		for now := range views {
			var numbers, codes []float32
			for _, rate := range memory.Rates {
				weight := func(then int) float32 { return float32(math.Pow(float64(1-rate), float64(now-1-then))) }
				means, traces := make([]float32, n+memory.Actions), make([]float32, size-n+memory.Choices)
				for i := range n {
					means[i] = views[now][i] - weight(-1)*views[0][i]
				}
				for then := range now {
					for i, x := range views[then][:n] {
						means[i] -= rate * weight(then) * x
					}
					for i, a := range actions[then][:memory.Actions] {
						means[n+i] += rate * weight(then) * float32(a)
					}
					for i, c := range views[then][n:size] {
						traces[i] = max(traces[i], c*weight(then))
					}
					if memory.Choices > 0 {
						traces[size-n+int(actions[then][0])] = weight(then)
					}
				}
				numbers, codes = append(numbers, means...), append(codes, traces...)
			}
			want := slices.Concat(views[now][:n], numbers, codes, views[now][n:])
			if !slices.EqualFunc(got[now], want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }) {
				t.Fatalf("at step %d the view is %v, not %v", now, got[now], want)
			}
		}
	}
}

func TestAMemoryThatIsAddedLeavesWhatWasLearned(t *testing.T) {
	for _, algo := range []string{"ppo", "sac"} {
		settings := "observe=encoded algo=" + algo
		before := traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), settings)
		run := coordinatorOf(before, nil)
		checkpoint := readSaved(savedAfter(t, run, 12))
		after, notes, err := traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), settings+" memory=true").From(run.Policy(), checkpoint)
		if err != nil || len(notes) > 0 {
			t.Fatal(algo, notes, err)
		}
		outputs := func(plan *setup.Plan, a *formats.Actor) []float32 {
			seen, _ := observations(plan, 5)
			return new(nn.Pass).Forward(actor.Shape(a), a.Weights, slices.Concat(seen...))
		}
		actors, _ := after.Origin()
		want, got := outputs(before, run.Policy().Actors[0]), outputs(after, actors[0])
		if after.Problem.Inputs <= before.Problem.Inputs || !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }) {
			t.Errorf("%s: with a memory the actor gives %v, not %v", algo, got, want)
		}
		savedAfter(t, coordinatorOf(after, nil), 6)
	}
}
