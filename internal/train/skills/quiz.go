package skills

import (
	"context"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn/goal"
	"parmod/internal/product"
	"parmod/internal/product/plain"
)

// A Quiz tests a policy that has no task. Each episode asks it to reach two random label sets in turn, and
// on the way to each to avoid a random proposition that is in neither. Some of that cannot be done, such as to
// deliver a thing without holding it, so what the policy takes for unavoidable is allowed.
type Quiz struct {
	*Pilot
	task   *product.Task
	source env.Source
	width  int // of its batch
	lanes  *product.Lanes
	random rng.Stream
}

// An Answer is how an episode of a quiz went.
type Answer struct {
	Outcome product.Outcome
	Length  int
	Played  plain.Episode // on request
}

const quizLanes = 4

// NewQuiz returns a quiz. The task is one that never ends.
func NewQuiz(s *Sight, task *product.Task, source env.Source) *Quiz {
	return &Quiz{Pilot: NewPilot(s), task: task, source: source, width: quizLanes, random: rng.New(0)}
}

// Alone returns the same quiz in one lane of another source.
func (z *Quiz) Alone(source env.Source) *Quiz {
	return &Quiz{Pilot: z.Pilot, task: z.task, source: source, width: 1, random: z.random}
}

// Ask plays an episode for each seed, unless the context ends first.
func (z *Quiz) Ask(ctx context.Context, a *formats.Actor, seeds []uint64, record bool) (answers []Answer, err error) {
	if z.lanes == nil {
		if z.lanes, err = product.Open(z.task, z.Observer.Watch(z.source), z.width); err != nil {
			return nil, err
		}
	}
	answers = make([]Answer, len(seeds))
	for first := 0; first < len(seeds) && err == nil; first += z.width {
		err = z.play(ctx, a, answers[first:], seeds[first:min(first+z.width, len(seeds))], record)
	}
	return answers, err
}

func (z *Quiz) play(ctx context.Context, a *formats.Actor, answers []Answer, seeds []uint64, record bool) error {
	live, goals, actions := indices(len(seeds)), make([]formats.Goal, len(seeds)), make([]float32, len(z.lanes.Actions))
	begins := slices.Repeat([]bool{true}, len(seeds)) // by lane: its goal is new
	for lane, seed := range seeds {
		goals[lane], answers[lane].Played.Seed = z.question(a.LabelSets, seed), seed
	}
	over := func(lane int) bool {
		if z.lanes.Frame.Faulted[lane] {
			answers[lane].Outcome = product.Faulted
		} else if record {
			answers[lane].Played.Record(z.lanes, lane)
		}
		return answers[lane].Outcome != product.Running
	}
	for err := z.lanes.Reset(live, seeds); ; {
		if live = slices.DeleteFunc(live, over); err != nil || len(live) == 0 {
			return err
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		for _, lane := range live {
			asked := goals[lane : lane+1]
			if begins[lane] && z.unavoidable(a, z.lanes.Reading(lane), asked[0]) {
				asked[0].Avoid = 0
			}
			logits := z.values(a, z.lanes.Reading(lane), asked)
			_, choice := z.pick(logits, z.row, asked, 0)
			move(product.Row(actions, z.width, lane), z.Skills, choice)
		}
		err = z.lanes.Step(live, actions)
		for _, lane := range live {
			before := goals[lane]
			answers[lane].Outcome, answers[lane].Length = z.mark(&goals[lane], lane), z.lanes.T[lane]
			begins[lane] = goals[lane] != before
		}
	}
}

func (z *Quiz) question(sets []formats.LabelSet, seed uint64) formats.Goal {
	z.random.Seed(rng.Derive(seed, "question", 0))
	all := goal.NewAny(sets)
	// The empty set is no test. If it is the only one, the question is one that cannot be answered.
	target := func() int {
		for len(sets) > 1 || sets[0].Holds != 0 {
			if i := all.Target(z.random); sets[i].Holds != 0 {
				return i
			}
		}
		return formats.NoLabels
	}
	g := formats.Goal{Reach: target(), Next: target()}
	if g.Reach != formats.NoLabels && sets[g.Reach].Ends == sets[g.Reach].Visits {
		g.Next = formats.NoLabels
	}
	for _, avoid := range []*uint64{&g.Avoid, &g.NextAvoid} {
		if around := all.Around(z.random); around != 0 && around&(1<<g.Reach|1<<max(g.Next, 0)) == 0 {
			*avoid = around
		}
	}
	return g
}

// unavoidable reports whether what a goal avoids takes away nearly all of its value.
func (z *Quiz) unavoidable(a *formats.Actor, r product.Reading, g formats.Goal) bool {
	const left = 0.2
	leg := formats.Goal{Reach: g.Reach, Next: formats.NoLabels}
	avoiding := leg
	avoiding.Avoid = g.Avoid
	logits := z.values(a, r, []formats.Goal{avoiding, leg})
	return goal.Value(slices.Max(logits[:z.choices])) < left*goal.Value(slices.Max(logits[z.choices:]))
}

// mark says how a lane stands after a step, and moves its goal on.
func (z *Quiz) mark(g *formats.Goal, lane int) product.Outcome {
	for i, set := range z.Sets {
		switch {
		case set != z.lanes.Frame.Labels[lane]:
		case env.Labels(g.Avoid).Has(i):
			return product.Violated
		case i == g.Reach && g.Next == formats.NoLabels:
			return product.Accepted
		case i == g.Reach:
			*g = goal.Then(*g)
		}
	}
	return z.lanes.Outcome(lane)
}
