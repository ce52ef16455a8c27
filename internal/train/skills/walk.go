package skills

import (
	"math/bits"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/product"
)

// This file acts at random.

// A whim is a random choice that is kept up for a while, which gets further than a new one at every
// step (Dabney, Ostrovski and Barreto, 2021).
type whim struct {
	Choice int `json:"choice"`
	Left   int `json:"left"`
}

// longestWhim returns the most steps that a whim lasts.
func longestWhim(horizon int) int { return min(max(horizon/25, 1), 20) }

// follow returns the next choice of the whim, or of a new one if that is over or its choice is not allowed.
func (w *whim) follow(choices int, mask []float32, longest int, random rng.Stream) int {
	for w.Left == 0 || slices.Contains(mask, 1) && mask[w.Choice] == 0 {
		w.Choice, w.Left = random.IntN(choices), 1+random.IntN(1+random.IntN(longest))
	}
	w.Left--
	return w.Choice
}

// A survey takes surveyTicks steps in each of surveyLanes. While some proposition has yet to hold, it goes on for up to
// surveyPatience times the sum of half that and the time that it took to see the last new one.
const surveyLanes, surveyTicks, surveyPatience = 4, 2048, 4

// A walk is what random steps have shown.
type walk struct {
	highest       []float32                    // by input of the view
	graded        []bool                       // by input: it has been neither 0 nor 1
	sets          []env.Labels                 // up to [formats.MaxLabelSets]
	held, ending  env.Labels                   // the propositions that have held, and those that did as an episode ended
	entries       [env.MaxPropositions]float64 // how often each has come to hold
	glimpses      []glimpse                    // some of the views, and all those in which a proposition came to hold
	present       tally                        // of views and their labels
	afterEachMove []tally                      // of views and the labels that a choice led to
}

type glimpse struct {
	view   []float32
	labels env.Labels
}

func wander(p *formats.Policy, task *product.Task, source env.Source, random rng.Stream) (*walk, error) {
	const glimpseEvery, mostGlimpses = 32, 4096
	observer, err := product.NewObserver(task, p, nil)
	if err != nil {
		return nil, err
	}
	lanes, err := product.Open(task, observer.Watch(source), surveyLanes)
	if err != nil {
		return nil, err
	}
	size, choices, spec := observer.ViewSize, p.Skills.Choices(&p.Action), source.Spec()
	w := &walk{highest: make([]float32, size), graded: make([]bool, size), afterEachMove: make([]tally, min(choices, mostTallies))}
	views, actions := make([]float32, surveyLanes*observer.Size()), make([]float32, len(lanes.Actions))
	all, whims, before, news := indices(surveyLanes), make([]whim, surveyLanes), make([]env.Labels, surveyLanes), 0
	for tick := 0; err == nil && (tick < surveyTicks || tick < surveyPatience*(news+surveyTicks/2) && bits.OnesCount64(uint64(w.held)) < len(spec.Propositions)); tick++ {
		for _, lane := range all {
			if tick == 0 || lanes.Outcome(lane) != product.Running {
				if err := lanes.Reset([]int{lane}, []uint64{random.Uint64()}); err != nil {
					return nil, err
				}
			}
			view, labels := product.Row(views, surveyLanes, lane), lanes.Frame.Labels[lane]
			observer.Observe(view, lanes.Reading(lane), 0)
			if labels&^w.held != 0 {
				news = tick
			}
			for p := range (labels &^ before[lane]).All {
				w.entries[p]++
			}
			if (tick%glimpseEvery == 0 || labels&^before[lane] != 0) && (len(w.glimpses) < mostGlimpses || labels&^w.held != 0) {
				w.glimpses = append(w.glimpses, glimpse{slices.Clone(view[:size]), labels})
			}
			w.note(view[:size], labels)
			before[lane] = labels
			move(product.Row(actions, surveyLanes, lane), p.Skills, whims[lane].follow(choices, view[size:], longestWhim(spec.Horizon), random))
		}
		err = lanes.Step(all, actions)
		for _, lane := range all {
			labels := lanes.Frame.Labels[lane]
			if choice := whims[lane].Choice; choice < len(w.afterEachMove) {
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

// column returns the glimpses of one input.
func (w *walk) column(at int) (values []float64) {
	for _, g := range w.glimpses {
		values = append(values, float64(g.view[at]))
	}
	return values
}

// hold returns for how many more steps to keep each choice. Where it takes many steps to cross any region, a few change
// too little for their values to be told apart.
func (w *walk) hold(horizon int) int {
	const longest, perStay, perEpisode = 8, 4, 60
	var stays []float64
	for p := range w.held.All {
		stays = append(stays, w.present.holds[p]/max(1, w.entries[p]))
	}
	steps := min(longest, horizon/perEpisode)
	if slices.Sort(stays); len(stays) > 0 {
		steps = min(steps, int(stays[(len(stays)-1)/2]/perStay+0.5))
	}
	return max(0, steps-1)
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
