// Package falsify searches for the episodes in which a policy fails, estimates how likely those are, and keeps them
// as counterexamples.
//
// It first samples. If failures are rare, it splits the sampled episodes that came nearest to one, for each hazard
// apart. Every failure is put down to one hazard, so their probabilities add up.
package falsify

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/evidence"
	"parmod/internal/product"
)

const (
	sampledShare = 5    // one step in so many is first spent on sampling
	common       = 20   // failures among those, with which sampling is as good as splitting
	rare         = 50   // so it is if one episode in so many fails
	plenty       = 1000 // failures, at which sampling stops
	mostHazards  = 32
)

// A Result is what a search has found.
type Result struct {
	formats.Falsification
	Failed []*Episode // one of each lineage, the most telling first
	Notes  []string
}

// A lineage is the episodes that descend from one that was sampled, and that failed of one hazard.
type lineage struct {
	root   int
	hazard *hazard
}

type search struct {
	ctx    context.Context
	stage  *Stage
	random rng.Stream
	gauge

	budget, steps int64
	chunk, most   int // episodes in a trial, and in a population
	rounds        int

	hazards  []*hazard
	named    map[string]*hazard
	sampled  evidence.Count   // its successes are the failures
	found    []particle       // failures
	lineages map[lineage]bool // of those
	splits   bool             // may still come, so sampled episodes are kept for that
	faults   int
	branched bool
	varies   bool   // a branch has gone another way than its parent
	obstacle string // why episodes cannot be split
}

// Search takes at most some steps, which must be enough for one episode.
func (stage *Stage) Search(ctx context.Context, steps int64) (*Result, error) {
	const memory = 256 << 20
	spec := stage.spec
	most := memory / (spec.Horizon * (8*(len(spec.State)+len(spec.Propositions)) + 256))
	s := &search{
		ctx: ctx, stage: stage, random: rng.New(rng.Derive(stage.trial.Seed, "splitting", 0)), gauge: newGauge(stage.evaluator.Task()),
		named: map[string]*hazard{}, lineages: map[lineage]bool{}, splits: spec.Snapshots, budget: steps, chunk: min(max(most/4, 16), 256), most: max(most, 128),
	}
	if !spec.Snapshots {
		s.obstacle = "the environment has no snapshots"
	}
	if err := s.sample(steps / sampledShare); err != nil {
		return nil, err
	}
	var climbs []*climb
	var err error
	if s.sampled.Successes < common && s.sampled.Successes*rare < s.sampled.Trials && s.obstacle == "" {
		if climbs, err = s.split(); err != nil {
			return nil, err
		}
	}
	if s.obstacle == "" && slices.ContainsFunc(climbs, func(c *climb) bool { return len(c.levels) > 0 && c.estimate() > 0 }) {
		return s.bySplitting(climbs), nil
	}
	s.splits = false
	if err := s.sample(steps); err != nil {
		return nil, err
	}
	return s.bySampling(climbs), nil
}

// sample plays the episodes that parmod-eval would, while they fit within some steps in all.
func (s *search) sample(steps int64) error {
	seed := rng.Derive(s.stage.trial.Seed, "test", 0)
	for s.sampled.Successes < plenty {
		first := int(s.sampled.Trials)
		scripts := make([]*Episode, min(int64(s.chunk), max(steps-s.steps, 0)/int64(s.stage.spec.Horizon)))
		for i := range scripts {
			scripts[i] = &Episode{seed: product.EpisodeSeed(seed, first+i)}
		}
		if len(scripts) == 0 || first > 0 && !s.stage.spec.Random && !s.stage.trial.Sample {
			break
		}
		if err := s.stage.play(s.ctx, seed, first, scripts); err != nil {
			return err
		}
		if first == 0 {
			s.calibrate(scripts)
		}
		before := s.steps
		for i, e := range scripts {
			s.steps += max(e.steps, 1)
			s.count(first+i, e)
		}
		for _, h := range s.hazards {
			slices.SortStableFunc(h.pool, byPeak)
			h.pool = slices.Delete(h.pool, min(len(h.pool), s.most/len(s.hazards)), len(h.pool))
		}
		if 100*(s.steps-before) < s.steps && len(scripts) < s.chunk {
			break // what is left would go in ever smaller trials
		}
	}
	return nil
}

// count takes in a sampled episode.
func (s *search) count(number int, e *Episode) {
	r := s.read(e, true)
	e.Trace, e.seen = nil, nil
	if s.sampled.Trials++; r.blamed != nil {
		s.sampled.Successes++
		r.blamed.failures++
		if e.Outcome == product.Faulted {
			s.faults++
		}
		s.remember(r, particle{Episode: e, root: number})
	}
	for _, h := range s.hazards {
		if p := (particle{e, number, r.rises[h]}); s.splits && len(p.rises) > 0 {
			h.pool, h.peaks = append(h.pool, p), append(h.peaks, p.peak())
		}
	}
}

// remember keeps an episode if it failed, and is the first of its lineage to do so in that way.
func (s *search) remember(r reading, p particle) {
	if kind := (lineage{p.root, r.blamed}); r.blamed != nil && p.Outcome != product.Faulted && !s.lineages[kind] && r.blamed.kept < s.most {
		s.found, s.lineages[kind] = append(s.found, p), true
		r.blamed.kept++
	}
}

// split returns a climb for each hazard. The nearer one seems, the more steps it gets. The furthest go first, since
// they often give up, and leave theirs to the others.
func (s *search) split() (climbs []*climb, _ error) {
	const leastShare = 0.15
	for _, h := range s.hazards {
		h.peaks = append(h.peaks, slices.Repeat([]float64{math.Inf(-1)}, int(s.sampled.Trials)-len(h.peaks))...)
		slices.SortFunc(h.peaks, func(a, b float64) int { return cmp.Compare(b, a) })
	}
	if slices.ContainsFunc(s.hazards, func(h *hazard) bool { return h.failures > 0 && !h.isGraded() }) || !slices.ContainsFunc(s.hazards, (*hazard).isGraded) {
		s.obstacle = "no margin tells how near an episode comes to failing"
		return nil, nil
	}
	order := slices.SortedStableFunc(slices.Values(s.hazards), func(a, b *hazard) int { return cmp.Compare(b.depth(), a.depth()) })
	shares := make([]float64, len(order))
	for i, h := range order {
		if ratio := order[len(order)-1].depth() / h.depth(); h.isGraded() {
			shares[i] = max(ratio*ratio, leastShare)
		}
	}
	for i, h := range order {
		c, err := s.climb(h, int64(float64(s.budget-s.steps)*shares[i]/max(floats.Sum(shares[i:]), leastShare)))
		if err != nil || s.obstacle != "" {
			return nil, err
		}
		climbs = append(climbs, c)
	}
	if s.branched && !s.varies {
		s.obstacle = "an episode goes on in the same way whatever the seed, so its chance lies in the reset"
	}
	return climbs, nil
}

// bySplitting gives half of the risk to the bounds that sampling alone has shown, and keeps within those.
func (s *search) bySplitting(climbs []*climb) *Result {
	r := s.result(formats.BySplitting)
	weights, unseen := make([]float64, s.sampled.Trials), 0.0
	for _, c := range climbs {
		failed, weight := c.failures()
		if len(c.levels) == 0 {
			weight = 1 / float64(s.sampled.Trials)
		}
		for _, p := range failed {
			weights[p.root] += weight
		}
		switch {
		case len(failed) > 0:
			r.blame(c.hazard, float64(len(failed))*weight)
		case len(c.levels) > 0:
			unseen += c.bound(evidence.Risk)
		default:
			unseen += evidence.Count{Trials: s.sampled.Trials}.AtMost(evidence.Risk)
			r.note("nothing tells how near an episode comes to %q, so only sampling bounds that", c.hazard.title())
		}
	}
	estimate, interval := evidence.Lineages(weights, evidence.Risk/2)
	if interval[1] > 10*interval[0] {
		r.note("the failures descend from few episodes, so the interval is wide; more --steps would narrow it")
	}
	low, high := max(interval[0], s.sampled.AtLeast(evidence.Risk/4)), min(interval[1]+unseen, s.sampled.AtMost(evidence.Risk/4))
	r.set(estimate, min(low, estimate), max(high, estimate), s.found)
	return r
}

func (s *search) bySampling(climbs []*climb) *Result {
	r, draws := s.result(formats.BySampling), s.sampled
	for _, h := range s.hazards {
		if h.failures > 0 {
			r.blame(h, float64(h.failures)/float64(draws.Trials))
		}
	}
	rate := float64(draws.Successes) / float64(draws.Trials)
	if !s.stage.spec.Random && !s.stage.trial.Sample {
		r.note("nothing here is random, so every episode is the same")
		r.set(rate, rate, rate, s.found[:min(len(s.found), 1)])
		return r
	}
	switch {
	case s.obstacle != "":
		r.note("it samples, and cannot split: %s", s.obstacle)
	case climbs == nil:
	case !slices.ContainsFunc(climbs, func(c *climb) bool { return len(c.levels) > 0 }):
		r.note("it samples: --steps are too few for splitting")
	default:
		r.note("splitting gave no estimate, so the figures are those of sampling")
	}
	r.set(rate, draws.AtLeast(evidence.Risk/2), draws.AtMost(evidence.Risk/2), s.found)
	return r
}

func (s *search) result(method string) *Result {
	r := &Result{Falsification: formats.Falsification{
		Steps: s.steps, Method: method, Episodes: s.sampled.Trials, Failures: s.sampled.Successes, Causes: []formats.Cause{},
	}}
	if s.faults > 0 {
		r.note("the environment failed in %d episodes, which count as failures but have no counterexample", s.faults)
	}
	return r
}

func (r *Result) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func (r *Result) blame(h *hazard, probability float64) {
	i := slices.IndexFunc(r.Causes, func(c formats.Cause) bool { return c.Name == h.title() })
	if i < 0 {
		i, r.Causes = len(r.Causes), append(r.Causes, formats.Cause{Name: h.title()})
	}
	r.Causes[i].Probability = rounded(r.Causes[i].Probability + probability)
}

// set puts in the figures, and the failures that differ. The hazards take turns, each from its fewest reseeds on.
func (r *Result) set(estimate, low, high float64, found []particle) {
	const slack = 1.005 // so that rounding does not narrow the interval
	if r.FailureProbability, r.FailureInterval = rounded(estimate), [2]float64{low, high}; low < high {
		r.FailureInterval = [2]float64{rounded(low / slack), min(rounded(high*slack), 1)}
	}
	slices.SortStableFunc(r.Causes, func(a, b formats.Cause) int { return cmp.Compare(b.Probability, a.Probability) })
	slices.SortStableFunc(found, func(a, b particle) int { return cmp.Compare(len(a.reseeds), len(b.reseeds)) })
	seen, earlier, turn := map[uint64]bool{}, map[string]int{}, map[*Episode]int{}
	for _, p := range found {
		if !seen[p.Hash] {
			seen[p.Hash], turn[p.Episode] = true, earlier[p.blamed]
			r.Failed = append(r.Failed, p.Episode)
			earlier[p.blamed]++
		}
	}
	slices.SortStableFunc(r.Failed, func(a, b *Episode) int { return cmp.Compare(turn[a], turn[b]) })
}

// rounded returns a probability to three digits.
func rounded(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64) // it reads whatever was written
	return x
}
