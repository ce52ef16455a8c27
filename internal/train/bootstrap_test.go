package train_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// A corridor of five cells, where nothing is random, and a task that is lost at its left end.
const (
	corridor     = `{"format": "parmod.scene", "version": 1, "env": "grid", "map": ["c . @ a b"], "horizon": 3}`
	corridorTask = "G !c & F(a & X F b)"
	bare         = "shaping=none guide=0 penalty=0 reward=1 reward_scale=1 inherit=false share=0 "
)

// A spy keeps all that its learner is taught.
type spy struct {
	learn.Learner
	taught  learn.Batch
	lessons []int // the size of each
	adopted *learn.Model
}

func (s *spy) Learn(fresh *learn.Batch, models []*learn.Model, rateScale float32) (learn.Stats, error) {
	s.taught.Append(fresh)
	s.lessons = append(s.lessons, fresh.Len())
	return s.Learner.Learn(fresh, models, rateScale)
}

func (s *spy) Adopt(m *learn.Model) {
	s.adopted = m
	s.Learner.Adopt(m)
}

// spyOn has the first agent of a plan work alone for some rounds, and returns a spy on each of its learners.
func spyOn(plan *setup.Plan, rounds int) (spies []*spy) {
	plan.WrapLearners(func(l learn.Learner) learn.Learner {
		spies = append(spies, &spy{Learner: l})
		return spies[len(spies)-1]
	})
	agent := traintest.Must(train.NewAgent(plan, 0, nil))
	for range rounds {
		traintest.Must(agent.Round(context.Background(), &train.Order{Models: make([]*learn.Model, len(plan.Owner)), Parent: learn.None, RateScale: 1}, func() {}))
	}
	return spies
}

// checkCorridor holds each transition that a network was taught to the corridor's rules, and returns
// the cells that they start from.
func checkCorridor(t *testing.T, plan *setup.Plan, net int, b *learn.Batch) (cells []int) {
	t.Helper()
	cell := func(rows []float32, i int) int {
		return int(math.Round(float64(rows[i*plan.Problem.Inputs]*plan.Observer.Scale[0] + plan.Observer.Center[0])))
	}
	for i, action := range b.Actions {
		from := cell(b.Observations, i)
		to, owner, reward := min(4, from+[]int{0, 1, 0, -1}[int(action)]), net, float32(0)
		switch {
		case to == 0:
			owner = learn.None
		case to == 3:
			owner = 1
		case to == 4 && net == 1:
			owner, reward = learn.None, 1
		}
		if int(b.Owners[i]) != owner || b.Rewards[i] != reward || owner != learn.None && cell(b.Next, i) != to {
			t.Fatalf("network %d, action %v in cell %d: led to cell %d of network %d and paid %v; want %d, %d and %v",
				net, action, from, cell(b.Next, i), b.Owners[i], b.Rewards[i], to, owner, reward)
		}
		if next := b.Follows[i]; next != learn.None && (owner != net || cell(b.Observations, int(next)) != to) {
			t.Fatalf("network %d, action %v in cell %d: is followed by a step of another episode or network", net, action, from)
		}
		cells = append(cells, from)
	}
	slices.Sort(cells)
	return slices.Compact(cells)
}

// With a horizon of three steps most episodes run out of time. Those steps must still lead to the
// cell that was reached, and to a network that values it.
func TestATimeLimitIsNotTerminal(t *testing.T) {
	plan := traintest.Plan(t, corridorTask, traintest.Scene(corridor), bare+"algo=ppo cycles=1 rollout=300 actors=1 envs=1")
	b := &spyOn(plan, 1)[0].taught
	checkCorridor(t, plan, 0, b)
	timeouts := 0
	for i, owner := range b.Owners {
		if owner == 0 && b.Follows[i] == learn.None {
			timeouts++
		}
	}
	if timeouts < 20 {
		t.Errorf("only %d episodes ran out of time and were valued", timeouts)
	}
}

// Two runs of the first phase differ in nothing but what the second phase holds states to be worth.
func TestAPhaseBootstrapsFromTheNextOnesCritic(t *testing.T) {
	for algo, scene := range map[string]string{
		"ppo": traintest.Plane, "sac": traintest.Plane, "ddpg": traintest.Plane, "ddqn": traintest.Grid, "q": traintest.Grid,
	} {
		t.Run(algo, func(t *testing.T) {
			plan := traintest.Plan(t, traintest.Task, traintest.Scene(scene), "share=0 algo="+algo)
			work := func(id int, models []*learn.Model) *learn.Model {
				agent, report := traintest.Must(train.NewAgent(plan, id, nil)), new(train.Report)
				for range 4 {
					report = traintest.Must(agent.Round(t.Context(), &train.Order{Agent: id, Models: models, Parent: learn.None, RateScale: 1}, func() {}))
				}
				return report.Models[0]
			}
			none := make([]*learn.Model, 3)
			second, third := work(1, none), work(2, none)
			first := func(next, last *learn.Model) []float32 {
				m := work(0, []*learn.Model{nil, next, last})
				return slices.Concat(m.Actor.Weights, m.Critic)
			}
			var raised learn.Model
			raised.CopyFrom(second)
			for i := range raised.Critic {
				raised.Critic[i] += 0.1
			}
			for i, width := 0, plan.Problem.Inputs+plan.Problem.Space.Choices; algo == "q" && i < len(raised.Actor.Weights); i += width {
				raised.Actor.Weights[i+width-1] += 100
			}

			want := first(second, third)
			if slices.Equal(first(&raised, third), want) {
				t.Error("the first phase learns the same whatever the second's critic says")
			}
			if !slices.Equal(first(second, &raised), want) {
				t.Error("the first phase heeds the critic of the third, which it never leads to")
			}
		})
	}
}

func TestQRMTeachesEveryStateEveryStep(t *testing.T) {
	plan := traintest.Plan(t, corridorTask, traintest.Scene(corridor), bare+"algo=q method=qrm explore=1 actors=2 envs=3 rollout=8 cycles=2")
	const rounds = 10
	for net, s := range spyOn(plan, rounds) {
		// No real episode is in the first state at a.
		if cells := checkCorridor(t, plan, net, &s.taught); !slices.Equal(cells, []int{1, 2, 3}) {
			t.Errorf("network %d was taught in cells %v", net, cells)
		}
		if steps := rounds * 2 * 3 * 8 * 2; s.taught.Len() != steps {
			t.Errorf("network %d was taught %d steps of %d", net, s.taught.Len(), steps)
		}
	}
}

func TestModSavesUpExperience(t *testing.T) {
	plan := traintest.Plan(t, corridorTask, traintest.Scene(corridor), bare+"algo=ppo method=mod rate=1e-9 actors=2 envs=3 rollout=8 cycles=1")
	const rounds, rollout = 40, 2 * 3 * 8
	spies, taught := spyOn(plan, rounds), 0
	for net, s := range spies {
		checkCorridor(t, plan, net, &s.taught)
		if taught += s.taught.Len(); len(s.lessons) == 0 || slices.Min(s.lessons) < rollout/2 {
			t.Errorf("network %d had lessons of %v steps", net, s.lessons)
		}
	}
	if len(spies[1].lessons) >= rounds/2 || taught <= (rounds-1)*rollout {
		t.Errorf("the rare state had %d lessons in %d rounds, and %d steps of %d were taught", len(spies[1].lessons), rounds, taught, rounds*rollout)
	}
}

func TestModInherits(t *testing.T) {
	plan := traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Grid), "algo=ppo method=mod inherit=true rollout=1 cycles=1")
	spies := spyOn(plan, 200)
	for net, s := range spies {
		if net == 0 && s.adopted != nil || net > 0 && s.adopted != spies[net-1].Model() {
			t.Errorf("network %d did not start from the one that leads to it", net)
		}
	}
}

func TestModSharesAmongTheNetworksThatHaveBegun(t *testing.T) {
	// No episode of one step gets to the third state.
	source := traintest.Alter(corridor)
	source.Changed.Horizon = 1
	plan := traintest.Plan(t, traintest.Task, source, "algo=ppo method=mod inherit=true share=1 rate=1e-9")
	agent, order := traintest.Must(train.NewAgent(plan, 0, nil)), &train.Order{Models: make([]*learn.Model, 3), Parent: learn.None, RateScale: 1}
	for net, m := range traintest.Must(agent.Round(t.Context(), order, func() {})).Models {
		order.Models[net] = new(learn.Model)
		order.Models[net].CopyFrom(m)
		order.Models[net].Actor.Weights[0] = []float32{1, 2, 9}[net]
	}
	for net, m := range traintest.Must(agent.Round(t.Context(), order, func() {})).Models {
		if got := m.Actor.Weights[0]; math.Abs(float64(got)-1.5) > 1e-5 {
			t.Errorf("network %d has a weight of %v, not the mean of 1 and 2", net, got)
		}
	}
}
