package skills

import (
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/product"
)

// This file acts at random.

// A whim is a random choice that is kept up for a while, which gets further than a new one at every
// step (Dabney, Ostrovski and Barreto, 2021).
type whim struct{ choice, left int }

// longestWhim returns the most steps that a whim lasts.
func longestWhim(horizon int) int { return min(max(horizon/25, 1), 20) }

// follow takes a step of the whim, or of a new one if that is over or its choice is not allowed.
func (w *whim) follow(choices int, mask []float32, horizon int, random rng.Stream) {
	allowed := func() bool { return !slices.Contains(mask, 1) || mask[w.choice] != 0 }
	for w.left == 0 || !allowed() {
		w.choice, w.left = random.IntN(choices), 1+random.IntN(1+random.IntN(longestWhim(horizon)))
	}
	w.left--
}

// The size of a survey.
const surveyLanes, surveyTicks = 4, 2048

// A walk is what random steps have shown.
type walk struct {
	highest       []float32    // by input of the view
	graded        []bool       // by input: it has been neither 0 nor 1
	sets          []env.Labels // up to [formats.MaxLabelSets]
	held, ending  env.Labels   // the propositions that have held, and those that did as an episode ended
	glimpses      [][]float32  // some of the views
	present       tally        // of views and their labels
	afterEachMove []tally      // of views and the labels that a choice led to
}

func wander(p *formats.Policy, task *product.Task, source env.Source, random rng.Stream) (*walk, error) {
	const glimpseEvery = 32
	observer, err := product.NewObserver(task, p, nil)
	if err != nil {
		return nil, err
	}
	lanes, err := product.Open(task, source, surveyLanes)
	if err != nil {
		return nil, err
	}
	size, choices, spec := observer.ViewSize, p.Skills.Choices(&p.Action), source.Spec()
	w := &walk{highest: make([]float32, size), graded: make([]bool, size), afterEachMove: make([]tally, min(choices, mostTallies))}
	views, actions := make([]float32, surveyLanes*observer.Size()), make([]float32, len(lanes.Actions))
	all, whims := indices(surveyLanes), make([]whim, surveyLanes)
	for tick := 0; tick < surveyTicks && err == nil; tick++ {
		for _, lane := range all {
			if tick == 0 || lanes.Outcome(lane) != product.Running {
				if err := lanes.Reset([]int{lane}, []uint64{random.Uint64()}); err != nil {
					return nil, err
				}
			}
			view := product.Row(views, surveyLanes, lane)
			observer.Observe(view, lanes.Reading(lane), 0)
			if w.note(view[:size], lanes.Frame.Labels[lane]); tick%glimpseEvery == 0 {
				w.glimpses = append(w.glimpses, slices.Clone(view[:size]))
			}
			whims[lane].follow(choices, view[size:], spec.Horizon, random)
			move(product.Row(actions, surveyLanes, lane), p.Skills, whims[lane].choice)
		}
		err = lanes.Step(all, actions)
		for _, lane := range all {
			labels := lanes.Frame.Labels[lane]
			if choice := whims[lane].choice; choice < len(w.afterEachMove) {
				w.afterEachMove[choice].add(product.Row(views, surveyLanes, lane)[:size], labels)
			}
			if lanes.Outcome(lane) == product.Terminated {
				w.ending |= labels
				w.noteSet(labels)
			}
		}
	}
	return w, err
}

func (w *walk) note(view []float32, labels env.Labels) {
	for i, x := range view {
		w.highest[i], w.graded[i] = max(w.highest[i], x), w.graded[i] || x != 0 && x != 1
	}
	w.present.add(view, labels)
	w.noteSet(labels)
}

func (w *walk) noteSet(labels env.Labels) {
	if w.held |= labels; len(w.sets) < formats.MaxLabelSets && !slices.Contains(w.sets, labels) {
		w.sets = append(w.sets, labels)
	}
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
