package eval

import (
	"context"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/env/space"
	"parmod/internal/product"
	"parmod/internal/train/skills"
)

// Test runs a trial of any size, sums it up, and writes its trace unless that is nil. The episodes
// come from a stream that training and validation never draw from, whatever their seed.
func (e *Evaluator) Test(trial Trial, trace *formats.TraceWriter) (*formats.Evaluation, error) {
	tally := NewTally(e.task)
	if trial.Trace = trace != nil; trial.Trace {
		trace.Name(e.task.Env.State, e.task.Ranks.DFA.Conditions)
	}
	err := e.inChunks(trial, func(episodes []Episode) error {
		if tally.Add(episodes); trial.Watch != nil {
			trial.Watch(episodes)
		}
		for _, episode := range episodes {
			for _, row := range episode.Trace {
				if err := trace.Write(row); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return tally.Evaluation(), nil
}

// inChunks runs the episodes of a test, and hands them on some at a time.
func (e *Evaluator) inChunks(trial Trial, use func([]Episode) error) error {
	const chunk = 256 // episodes in memory at once
	total := trial.Episodes
	trial.Seed = rng.Derive(trial.Seed, "test", 0)
	for trial.First = 0; trial.First < total; trial.First += chunk {
		trial.Episodes = min(chunk, total-trial.First)
		episodes, err := e.Run(context.Background(), trial)
		if err != nil {
			return err
		}
		if err := use(episodes); err != nil {
			return err
		}
	}
	return nil
}

// Task returns the task that the evaluator judges by.
func (e *Evaluator) Task() *product.Task { return e.task }

// ForPolicy returns an evaluator that sees an environment as a saved policy does.
func ForPolicy(p *formats.Policy, source env.Source, workers *pool.Pool) (*Evaluator, error) {
	spec := source.Spec()
	task, err := product.Bind(&p.Ranks, spec)
	if err != nil {
		return nil, err
	}
	if own := space.FromDocument(&p.Action); !own.Alike(&spec.Actions) {
		return nil, fault.BadInput("the policy's action is %s, but that of %s is %s", own.String(), spec.Name, &spec.Actions)
	}
	// The table of codes is the one thing that can be far larger than the file which describes it.
	const mostCodes = 1 << 26
	if states, width := len(p.Network), p.Observation.CodeSize; width > states || states*width > mostCodes {
		return nil, fault.BadInput("the policy has a code of %d numbers for %d DFA states, which is too large", width, states)
	}
	sight, err := sightFor(p, task, source)
	if err != nil {
		return nil, err
	}
	e := New(task, sight.Observer, p.Network, source, workers)
	if p.Skills != nil {
		e.Sight = sight
	}
	return e, nil
}

// sightFor gives a relative policy the view of the scene that it is tested in. Another program
// is taken for a twin of the policy's own scene, and is seen through the view of that.
func sightFor(p *formats.Policy, task *product.Task, source env.Source) (*skills.Sight, error) {
	if p.Observation.View != formats.ViewRelative {
		observer, err := product.NewObserver(task, p, nil)
		return &skills.Sight{Policy: p, Observer: observer}, err
	}
	own, err := scene.Parse("the policy's scene", []byte(p.Scene))
	if err != nil {
		return nil, err
	}
	viewer, spec := own.Viewer(), source.Spec()
	switch {
	case source.Scene() != nil && spec.Name != own.Spec().Name:
		err = fault.BadInput("the policy sees %s, but this scene is %s", own.Spec().Name, spec.Name)
	case source.Scene() != nil:
		if own, err = scene.Parse("the environment's scene", source.Scene()); err == nil {
			viewer = own.Viewer()
		}
	case len(spec.State) != len(own.Spec().State):
		err = fault.BadInput("the policy sees %d state variables, but %s has %d", len(own.Spec().State), spec.Name, len(spec.State))
	default:
		task, err = product.Bind(&p.Ranks, own.Spec())
	}
	if err != nil {
		return nil, err
	}
	observer, err := product.NewObserver(task, p, viewer)
	return &skills.Sight{Policy: p, Observer: observer, Viewer: viewer, Names: own.Spec().Propositions}, err
}
