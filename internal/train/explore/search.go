// Package explore helps a learner find an exit that random actions seldom reach. It knows nothing of tasks,
// phases or samplers.
//
// A [Grid] says which states are alike. A [Search] counts visits on it, and has three uses for the counts: a
// bonus for rare states, an archive of those to start again from, and a graph of the ways to the exit. Each
// batch of episodes has a [Party], which only reads its search. The search takes in what the parties have found
// between their turns, in a fixed order, so they can run at once.
package explore

import (
	"cmp"
	"math"

	"parmod/internal/base/state"
	"parmod/internal/learn"
	"parmod/internal/train/starts"
)

const (
	// bins is the size of the table of their counts.
	bins = 1 << 15
	// enoughExits is the exit rate at which exploration has faded out.
	enoughExits = 0.8
	// The exit rate is of about recentEpisodes, the coverage of about recentCells, and the usual novelty of about recentSteps.
	recentEpisodes, recentCells, recentSteps = 16, 500, 1000
	// Cells are trusted not at all below a coverage of thinCoverage, and in full above denseCoverage.
	thinCoverage, denseCoverage = 0.7, 0.9
)

// Settings say how a phase looks for its exit. The tags are those of package config.
type Settings struct {
	Novelty float64 `json:"novelty" before:"0" range:"0,1e9" help:"reward for a state unlike any seen before; it fades as the phase finds its exit"`
	Archive int     `json:"archive" before:"0" range:"0,4096" help:"rare states that a phase keeps to start again from"`
	Borrow  float64 `json:"borrow" before:"0" range:"0,1" help:"share of a later phase's episodes that start from a reset, while those that are handed over fail at once"`
	Scout   int     `json:"scout" before:"0" for:"sac ddpg ddqn q" range:"0,1e6" help:"mean length of the random walks from rare states; 0 for none"`
	Chart   float64 `json:"chart" before:"0" range:"0,1e9" help:"reward for following the shortest way to the exit in a graph of the states visited, as a multiple of what the margins pay; it fades as the phase finds its exit"`
	Hints   float64 `json:"hints" before:"0" range:"0,1e9" help:"reward for one standard deviation of the environment's own reward, where no margin shows the way; it fades as the phase finds its exit"`
	Daring  bool    `json:"daring" before:"false" help:"let the cost of failure, and how far the discount looks ahead, grow with the share of a phase's episodes that exit"`
	Cutoff  float64 `json:"cutoff" before:"0" range:"0,1e9" help:"end most episodes of a phase once they are this many times as long as its usual way to an exit; 0 for never"`
}

// Units relate a search to the rewards that it adds to.
type Units struct {
	Scale     float64 // the factor on every reward
	Guide     float64 // the reward for one typical distance
	Foresight float64 // the steps that the discount looks ahead
	Blame     float64 // an episode that fails within so many steps is doomed
	Patience  float64 // the share of 1 - γ that is waived once exploration has faded out
}

// A Search is all that a learner's episodes have found. The nil search does nothing.
type Search struct {
	Settings
	units Units
	grid  *Grid

	counts  []float32 // by bin
	graph   *graph
	archive archive
	hint    hint
	goals   []record // by goal
	rates
}

// A record is of the recent episodes from ordinary starts that were meant to reach one goal.
type record struct {
	exits  float64 // the share that exited
	length float64 // of those; 0 before the first
	doomed float64 // the share that were doomed
}

func (r *record) add(e end) {
	follow(&r.doomed, e.doomed, recentEpisodes)
	if follow(&r.exits, e.exited, recentEpisodes); e.exited {
		r.length = cmp.Or(r.length, float64(e.steps))
		r.length += (float64(e.steps) - r.length) / recentEpisodes
	}
}

// effort is 1 while no exit is found, and falls to 0.
func (r *record) effort() float64 { return max(0, 1-r.exits/enoughExits) }

type rates struct {
	// Coverage is the share of recent visits to a cell that were not the first ever. It is low where no state
	// comes twice, and cells then say nothing.
	Coverage  float64 `state:"coverage"`
	Guided    float64 `state:"guided"`    // all that the margins have paid or charged for steps
	Crossings float64 `state:"crossings"` // those steps that led into another cell
	Usual     float64 `state:"usual"`     // the mean novelty of the steps that have been paid of late
	Visits    float64 `state:"visits"`    // that it is of
}

// New returns a search for an exit by any of some goals.
func New(s Settings, units Units, grid *Grid, goals int) *Search {
	return &Search{
		Settings: s, units: units, grid: grid, counts: make([]float32, bins), graph: newGraph(goals), goals: make([]record, goals),
		archive: archive{Buffer: starts.Buffer{Limit: s.Archive}},
	}
}

func (s *Search) goal(number int) *record { return &s.goals[min(number, len(s.goals)-1)] }

// trust says how far cells can be relied on, from 0 to 1.
func (s *Search) trust() float64 {
	return min(max((s.Coverage-thinCoverage)/(denseCoverage-thinCoverage), 0), 1)
}

// rarity is that of a state's rarest bin, as in width-based search (Lipovetzky and Geffner, 2012), and that of its cell.
func (s *Search) rarity(cell uint64, rarest uint32) float64 {
	return 1/float64(1+s.counts[rarest%bins]) + s.trust()/float64(1+s.graph.count(cell))
}

// Bonus is a [learn.Bonus]. While a step's goal is seldom reached, it pays for novelty, hints and the graph's way,
// and takes back the cost of failure: otherwise the best policy would be to stand still. As that effort fades, the discount
// looks further ahead, or the best policy would risk a failure to save a few steps.
func (s *Search) Bonus(c *learn.Clue) (reward, patience float32) {
	goal := s.goal(int(c.Goal))
	effort, waived, lure := goal.effort(), 0.0, 0.0
	if s.Daring {
		waived = float64((1 - max(float64(goal.exits*goal.exits), goal.doomed)) * float64(c.Loss))
		patience = float32(s.units.Patience * (1 - effort))
	}
	if effort == 0 {
		return float32(waived), patience
	}
	if c.To != 0 {
		lure += float64(s.units.Scale * s.Novelty * s.novelty(c))
	}
	if s.hint.on() {
		lure += float64(s.units.Scale * s.Hints * float64(c.Hint))
	}
	// Without a margin, nothing in a cell says where a goal that shifts now lies.
	if trust := s.trust(); trust > 0 && s.Chart > 0 && (!s.grid.shifts || s.Guided > 0) {
		pace := max(s.units.Scale*s.units.Guide/s.units.Foresight, s.Guided/max(1, s.Crossings))
		lure += float64(trust * s.Chart * pace * float64(s.graph.gain(int(c.Goal), c.From, c.To)))
	}
	return float32(waived + float64(effort*lure)), patience
}

// novelty is the mean of 1 / √count for a step's rarest bin and for its cell. A cell pays only once in an episode, which
// leads on through worlds that are new each time (Henaff et al., 2023). The usual novelty is taken off, or it would pay for living.
func (s *Search) novelty(c *learn.Clue) float64 {
	novelty := 0.5 / math.Sqrt(float64(max(1, s.counts[c.Rarest%bins])))
	if c.First != 0 {
		novelty += 0.5 / math.Sqrt(float64(max(1, s.graph.count(c.To))))
	}
	s.Usual += (novelty - s.Usual) / recentSteps
	return novelty - s.Usual
}

// Absorb takes in what some parties have found since the last time.
func (s *Search) Absorb(parties []*Party) {
	if s == nil {
		return
	}
	for _, p := range parties {
		for _, bin := range p.bins {
			s.counts[bin]++
		}
		for _, cell := range p.visits {
			s.Visits = min(s.Visits+1, recentCells)
			follow(&s.Coverage, s.graph.count(cell) > 0, s.Visits)
			s.graph.visit(cell)
		}
		for _, m := range p.moves {
			s.graph.step(m.from, m.to, m.goals)
			if s.Guided += math.Abs(float64(m.guide)); m.from != m.to {
				s.Crossings++
			}
		}
		exits := p.neediest().exits
		for _, reward := range p.rewards {
			s.hint.add(reward, exits)
		}
		for _, e := range p.ends {
			s.goal(int(e.goal)).add(e)
		}
		for _, try := range p.tries {
			s.archive.record(try)
		}
	}
	s.archive.review(s.rarity)
	for _, p := range parties {
		for i, found := range p.found {
			s.archive.offer(found, s.rarity(found.cell, found.rarest), p.kept.Starts[i])
		}
		p.clear()
	}
}

// Forget empties the archive.
func (s *Search) Forget() {
	if s != nil {
		s.archive = archive{Buffer: starts.Buffer{Limit: s.Archive}}
	}
}

// follow moves the rate of an event, as a mean of about the last n chances.
func follow(rate *float64, event bool, n float64) {
	if *rate = float64(*rate * (1 - 1/n)); event {
		*rate += 1 / n
	}
}

// State lists the search. Each state of the archive must pass a check.
func (s *Search) State(c *state.Codec, check func(*starts.Start) error) {
	c.Struct("rates", &s.rates)
	state.Records(c, "goals", s.goals)
	c.Struct("hint", &s.hint)
	state.Array(c, "counts", s.counts)
	c.Part("graph", s.graph.state)
	if c.Part("archive", func(c *state.Codec) { s.archive.state(c, check) }); c.Loading() {
		s.archive.review(s.rarity)
	}
}
