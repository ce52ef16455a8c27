package report

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/evidence"
)

// never is the time, the steps and the episode length of a run that was not solved.
var never = math.Inf(1)

// none is a figure that a row cannot have, such as a controller's time to success.
var none = math.NaN()

// An estimate is a median with its 95% interval. Any of the three may be never.
type estimate struct {
	median, low, high float64
	isRange           bool // the seeds are too few for an interval, and this is only their range
}

// A measure is a figure that each run has.
type measure struct {
	key, heading string
	of           func(*Run) float64
}

// isRate reports whether the measure is a share of episodes, in which the last digits matter.
func (m measure) isRate() bool { return m.key == successKey || strings.HasPrefix(m.key, "met_") }

var measures = []measure{
	{"first_success_seconds", "seconds to success", func(r *Run) float64 { return ifSolved(r, r.Summary.FirstSuccessSeconds) }},
	{"first_success_steps", "steps to success", func(r *Run) float64 { return ifSolved(r, r.Summary.FirstSuccessSteps) }},
	{"mean_length", "episode length", episodeLength},
	{"progress", "best progress", bestProgress},
	{"mean_return", "return", func(r *Run) float64 { return r.Summary.MeanReturn }},
}

const successKey = "success_rate"

// measures returns the usual measures; those of laps and reward machines if any run has them; and the rates of success.
func (r *Report) measures() []measure {
	all := slices.Clone(measures)
	add := func(key, heading string, of func(*formats.Summary) *float64) {
		if slices.ContainsFunc(r.groups(), func(g *Group) bool { return of(g.Runs[0].Summary) != nil }) {
			all = append(all, measure{key, heading, func(run *Run) float64 { return *cmp.Or(of(run.Summary), new(0.0)) }})
		}
	}
	add("laps", "laps", func(s *formats.Summary) *float64 { return s.Laps })
	add("machine_return", "machine's return", func(s *formats.Summary) *float64 { return s.MachineReturn })
	all = append(all, measure{successKey, "success rate", successRate})
	for _, g := range r.groups() {
		for _, each := range g.Runs[0].Summary.Requirements {
			if key := "met_" + each.Name; !slices.ContainsFunc(all, func(m measure) bool { return m.key == key }) {
				all = append(all, measure{key, each.Name, func(run *Run) float64 { return requirementRate(run, each.Name) }})
			}
		}
	}
	return all
}

func successRate(r *Run) float64 {
	if r.Summary.Episodes == 0 {
		return none
	}
	return r.Summary.SuccessRate
}

func requirementRate(r *Run, name string) float64 {
	for _, each := range r.Summary.Requirements {
		if each.Name == name {
			return each.SuccessRate
		}
	}
	return none
}

func episodeLength(r *Run) float64 {
	if r.retested && r.Summary.MeanLength != nil {
		return *r.Summary.MeanLength
	}
	return ifSolved(r, r.Summary.MeanLength)
}

func ifSolved[T int64 | float64](r *Run, figure *T) float64 {
	if r.isController() {
		return none
	}
	if !r.Summary.Solved || figure == nil {
		return never
	}
	return float64(*figure)
}

func bestProgress(r *Run) float64 {
	if r.isController() {
		return none
	}
	best := r.Metrics[0].Progress
	for _, row := range r.Metrics {
		best = max(best, row.Progress)
	}
	return best
}

func (g *Group) solved() (n int) {
	for _, run := range g.Runs {
		if run.Summary.Solved {
			n++
		}
	}
	return n
}

// estimate gives the success rate of a lone run the interval of its own episodes.
func (g *Group) estimate(m measure) estimate {
	values := make([]float64, len(g.Runs))
	for i, run := range g.Runs {
		values[i] = m.of(run)
	}
	if s := g.Runs[0].Summary; slices.ContainsFunc(values, math.IsNaN) {
		return estimate{none, none, none, false}
	} else if m.key == successKey && len(values) == 1 {
		return estimate{s.SuccessRate, s.SuccessInterval[0], s.SuccessInterval[1], false}
	}
	slices.Sort(values)
	interval, holds := evidence.MedianInterval(values, evidence.Risk)
	return estimate{quantile(values, 0.5), interval[0], interval[1], !holds}
}

// quantile interpolates between sorted values, as R and NumPy do. Any share of never is never.
func quantile(sorted []float64, p float64) float64 {
	whole, part := math.Modf(p * float64(len(sorted)-1))
	below := sorted[int(whole)]
	if part == 0 || below == never {
		return below
	}
	return below + part*(sorted[int(whole)+1]-below)
}
