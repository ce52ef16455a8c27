package report

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/plot/plotter"

	"parmod/formats"
)

// An Axis is a figure of an evaluation that can be plotted.
type Axis struct {
	Name  string // as after a flag
	title string
	of    func(*formats.Metrics) float64
}

// The axes of a plot: what a run has spent, and what it has gained.
var (
	Costs = []Axis{
		{"time", "seconds", func(m *formats.Metrics) float64 { return m.Seconds }},
		{"steps", "environment steps", func(m *formats.Metrics) float64 { return float64(m.Steps) }},
	}
	Gains = []Axis{
		{"progress", "progress", func(m *formats.Metrics) float64 { return m.Progress }},
		{"success", "success rate", func(m *formats.Metrics) float64 { return m.SuccessRate }},
		{"return", "return", func(m *formats.Metrics) float64 { return m.MeanReturn }},
	}
)

// A point sums up a group's runs at one cost, by their median and quartiles.
type point struct{ x, low, median, high float64 }

// curve follows a group from when all its runs have been evaluated until the last of them ends.
// Each run counts with its latest evaluation, even once it has ended. The points are evenly spaced
// on the axis. There are none if some run has no evaluation that is firm.
func (g *Group) curve(cost, gain Axis, linear bool) (points []point) {
	const intervals = 60
	var from, to float64
	var runs []plotter.XYs
	for _, r := range g.Runs {
		firm := r.firm(cost, gain)
		if len(firm) == 0 {
			return nil
		}
		runs, from, to = append(runs, firm), max(from, firm[0].X), max(to, firm[len(firm)-1].X)
	}
	values := make([]float64, len(g.Runs))
	for i := range intervals + 1 {
		x := max(from, to*math.Pow(from/to, float64(intervals-i)/intervals))
		if linear {
			x = max(from, to-(to-from)*float64(intervals-i)/intervals)
		}
		for j, firm := range runs {
			values[j] = firm[sort.Search(len(firm), func(row int) bool { return firm[row].X > x })-1].Y
		}
		slices.Sort(values)
		points = append(points, point{x, quantile(values, 0.25), quantile(values, 0.5), quantile(values, 0.75)})
	}
	return points
}

// firmEpisodes is the fewest that a point of a curve rests on.
const firmEpisodes = 10

// firm returns a run's evaluations, each pooled with as many before it as make it firm. If none has more than one
// episode, then nothing was random, and one is enough.
func (r *Run) firm(cost, gain Axis) (points plotter.XYs) {
	random := slices.ContainsFunc(r.Metrics, func(m formats.Metrics) bool { return m.Episodes > 1 })
	for i := range r.Metrics {
		sum, episodes := gain.of(&r.Metrics[i]), 1
		if random {
			sum, episodes = 0, 0
			for j := i; j >= 0 && episodes < firmEpisodes; j-- {
				sum, episodes = sum+float64(gain.of(&r.Metrics[j])*float64(r.Metrics[j].Episodes)), episodes+r.Metrics[j].Episodes
			}
		}
		if !random || episodes >= firmEpisodes {
			points = append(points, plotter.XY{X: cost.of(&r.Metrics[i]), Y: sum / float64(episodes)})
		}
	}
	return points
}

// corners returns one line of a curve, without the points inside its level stretches.
func corners(points []point, height func(point) float64) (line plotter.XYs) {
	for i, p := range points {
		if i == 0 || i == len(points)-1 || height(points[i-1]) != height(p) || height(points[i+1]) != height(p) {
			line = append(line, plotter.XY{X: p.x, Y: height(p)})
		}
	}
	return line
}
