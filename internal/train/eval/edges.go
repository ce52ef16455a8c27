package eval

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/product"
)

// An EdgeTally sums up the paths of episodes, by the edges and the states that they passed.
// The zero value is empty.
type EdgeTally struct{ sums map[place]sums }

// A place is an edge, a state (from it to itself), or wholeTask.
type place struct{ from, to int }

var wholeTask = place{-1, -1}

// The sums of a place: how often it was passed, the steps that this took, and how the episodes ended.
type sums [sumCount]float64

const (
	passed = iota
	stepped
	succeeded
	violated
	terminated
	timedOut
	sumCount
)

// faintest is the count below which a place does not fade, so that it keeps its means.
const faintest = 0.01

func (t *EdgeTally) add(p place, more sums) {
	if t.sums == nil {
		t.sums = map[place]sums{}
	}
	for i, x := range t.sums[p] {
		more[i] += x
	}
	t.sums[p] = more
}

// Add counts in some episodes of a task.
func (t *EdgeTally) Add(task *product.Task, episodes []Episode) {
	for i := range episodes {
		t.addEpisode(task, &episodes[i])
	}
}

func (t *EdgeTally) addEpisode(task *product.Task, e *Episode) {
	won := 0.0
	if e.Outcome == product.Accepted {
		won = 1
	}
	t.add(wholeTask, sums{passed: 1, succeeded: won})
	enter := func(q int, times float64) {
		if t.add(place{q, q}, sums{passed: times}); task.IsLap(q) {
			t.add(place{task.Resume(q), task.Resume(q)}, sums{passed: times})
		}
	}
	last := task.Ranks.DFA.Initial // that an episode could fail in
	t.add(place{last, last}, sums{passed: 1})
	if moves := e.Path.Moves; task.IsLap(last) && (len(moves) == 0 || moves[0].From != last) {
		t.add(place{task.Resume(last), task.Resume(last)}, sums{passed: 1})
	}
	for _, m := range e.Path.Moves {
		times, steps := float64(m.Times), float64(m.Steps)
		t.add(place{m.From, m.To}, sums{passed: times, stepped: steps, succeeded: won * times})
		t.add(place{m.From, m.From}, sums{stepped: steps})
		enter(m.To, times)
		last = m.From
	}
	if task.Rank[e.Path.At] >= 0 {
		last = e.Path.At
	}
	end := sums{stepped: float64(e.Length - e.Path.Since)}
	switch e.Outcome {
	case product.Violated:
		end[violated] = 1
	case product.Terminated:
		end[terminated] = 1
	case product.TimedOut:
		end[timedOut] = 1
	}
	t.add(place{last, last}, end)
}

// Episodes returns how many episodes the tally counts for.
func (t *EdgeTally) Episodes() float64 { return t.sums[wholeTask][passed] }

// Merge counts in another tally at a weight of at most 1. Nothing that was seen fades away altogether.
func (t *EdgeTally) Merge(other *EdgeTally, weight float64) {
	for p, s := range other.sums {
		factor := weight
		if t.sums[p][passed] == 0 {
			factor = min(1, max(weight, faintest/s[passed]))
		}
		for i := range s {
			s[i] = float64(s[i] * factor) // the conversion forbids a fused multiply-add
		}
		t.add(p, s)
	}
}

func (t *EdgeTally) places() []place {
	return slices.SortedFunc(maps.Keys(t.sums), func(a, b place) int { return cmp.Or(a.from-b.from, a.to-b.to) })
}

// Document returns the tally as a document, to four decimals.
func (t *EdgeTally) Document(ranks *formats.Ranks) *formats.Edges {
	round := func(x float64) float64 { return math.Round(x*1e4) / 1e4 }
	doc := &formats.Edges{Header: formats.NewHeader(formats.EdgesFormat), Ranks: *ranks}
	for _, p := range t.places() {
		s := t.sums[p]
		times, won, mean := round(s[passed]), round(s[succeeded]), round(s[stepped]/s[passed])
		switch {
		case p == wholeTask:
			doc.Episodes, doc.Successes = times, won
		case p.from == p.to:
			doc.States = append(doc.States, formats.MeasuredState{
				ID: p.from, Entered: times, MeanSteps: mean,
				Violated: round(s[violated]), Terminated: round(s[terminated]), Timeout: round(s[timedOut]),
			})
		default:
			doc.Edges = append(doc.Edges, formats.MeasuredEdge{From: p.from, To: p.to, Taken: times, Succeeded: won, MeanSteps: mean})
		}
	}
	return doc
}

// State lists the tally of a task's episodes for a checkpoint.
func (t *EdgeTally) State(codec *state.Codec, ranks *formats.Ranks) {
	var ends []int32
	var figures []float64
	for _, p := range t.places() {
		s := t.sums[p]
		ends, figures = append(ends, int32(p.from), int32(p.to)), append(figures, s[:]...)
	}
	state.Slice(codec, "places", &ends)
	state.Slice(codec, "sums", &figures)
	if !codec.Loading() {
		return
	}
	if len(ends)%2 != 0 || len(figures) != len(ends)/2*sumCount {
		codec.Fail(fmt.Errorf("its measured edges have %d sums for %d ends", len(figures), len(ends)))
		return
	}
	t.sums = nil
	for i := range len(ends) / 2 {
		t.add(place{int(ends[2*i]), int(ends[2*i+1])}, sums(figures[i*sumCount:]))
	}
	if err := t.Document(ranks).Validate(); err != nil {
		codec.Fail(fmt.Errorf("its measured edges are wrong: %w", err))
	}
}

// Edges runs the episodes that [Evaluator.Test] would, and measures their edges.
func (e *Evaluator) Edges(trial Trial) (*formats.Edges, error) {
	var tally EdgeTally
	err := e.inChunks(trial, func(episodes []Episode) error {
		tally.Add(e.task, episodes)
		return nil
	})
	return tally.Document(e.task.Ranks), err
}
