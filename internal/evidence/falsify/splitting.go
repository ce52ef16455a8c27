package falsify

import (
	"cmp"
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/evidence"
	"parmod/internal/product"
)

// One episode in so many goes on to the next level.
const culling = 4

// A rise is a step at which an episode's score is higher than ever before. That of a failure is infinite.
type rise struct {
	step  int
	score float64
}

// A particle is an episode as one hazard sees it.
type particle struct {
	*Episode
	root  int // the number of the sampled episode that it descends from
	rises []rise
}

func (p particle) peak() float64 {
	if len(p.rises) == 0 {
		return math.Inf(-1)
	}
	return p.rises[len(p.rises)-1].score
}

func (p particle) failed() bool { return math.IsInf(p.peak(), 1) }

func byPeak(a, b particle) int { return cmp.Compare(b.peak(), a.peak()) }

// A climb is one run of adaptive multilevel splitting, in the unbiased form of Bréhier, Gazeau, Goudenège,
// Lelièvre and Rousset (2016). The particles all have the same weight, and together they stand for the episodes that
// score above the last level.
type climb struct {
	hazard    *hazard
	particles []particle // by falling peak
	mass      float64    // the probability of those episodes
	levels    []float64
}

// failures returns the particles that failed, and the probability that each stands for.
func (c *climb) failures() (failed []particle, weight float64) {
	n := 0
	for n < len(c.particles) && c.particles[n].failed() {
		n++
	}
	return c.particles[:n], c.mass / float64(len(c.particles))
}

func (c *climb) estimate() float64 {
	failed, weight := c.failures()
	return float64(len(failed)) * weight
}

// bound returns how likely a failure can be, if the climb has found none.
func (c *climb) bound(risk float64) float64 {
	return c.mass * evidence.Count{Trials: int64(len(c.particles))}.AtMost(risk)
}

// cut returns a level that about quota of some falling peaks are above, and how many are. Equal peaks stay together.
func cut(peaks []float64, quota int) (level float64, above int) {
	above = slices.Index(peaks, peaks[min(quota, len(peaks)-1)])
	if above == 0 {
		if above = slices.IndexFunc(peaks, func(x float64) bool { return x < peaks[0] }); above < 0 {
			return peaks[0], 0
		}
	}
	return peaks[above], above
}

// climb raises the level until failures are common, or some steps run out. It spreads those over the levels that
// seem to be left.
func (s *search) climb(h *hazard, steps int64) (*climb, error) {
	const mostPlanned, hopeless, leastMass = 12, 100, 1e-30
	c := &climb{hazard: h, particles: h.pool, mass: 1}
	horizon := float64(s.stage.spec.Horizon)
	peaks, end, cost := h.peaks, s.steps+steps, horizon // of a particle
	for h.isGraded() {
		left, ahead := float64(end-s.steps), c.ahead(peaks)
		size := min(s.most, int(left/max(cost*(min(ahead, mostPlanned)+1), horizon)))
		level, above := cut(peaks, min(size, len(peaks))/culling)
		failed, _ := c.failures()
		if size < 2*culling || above == 0 || c.mass < leastMass ||
			len(c.levels) > 0 && len(failed) >= len(peaks)/culling || len(c.levels) > 1 && ahead > hopeless {
			break
		}
		before := s.steps
		next, err := s.branch(h, c.particles[:min(above, len(c.particles))], level, size)
		if next == nil || err != nil {
			return c, err
		}
		c.mass *= float64(above) / float64(len(peaks))
		c.particles, c.levels, cost, peaks = next, append(c.levels, level), max(float64(s.steps-before)/float64(size), cost/2), nil
		for _, p := range next {
			peaks = append(peaks, p.peak())
		}
	}
	return c, nil
}

// ahead guesses how many levels are left, from the falling peaks of the present one.
func (c *climb) ahead(peaks []float64) float64 {
	if failed, _ := c.failures(); len(failed) > 1 {
		return max(levelsIn(float64(len(peaks))/float64(len(failed)))-1, 0.5)
	}
	n, level := len(c.levels), peaks[len(peaks)/culling]
	if n < 2 || math.IsInf(c.levels[n-2], 0) {
		return max(c.hazard.depth()+levelsIn(c.mass), 2)
	}
	return max(shortfall(level)/(level-c.levels[n-2])*2, 2)
}

// levelsIn returns the levels that make up a ratio of probabilities.
func levelsIn(ratio float64) float64 { return math.Log(ratio) / math.Log(culling) }

// branch returns a new population of some size. Each survivor stands in it equally often: once as it is, and then
// with fresh randomness from the step at which it first rose above the level. It is nil if that cannot be done.
func (s *search) branch(h *hazard, survivors []particle, level float64, size int) ([]particle, error) {
	survivors = slices.Clone(survivors)
	s.random.Shuffle(len(survivors), func(i, j int) { survivors[i], survivors[j] = survivors[j], survivors[i] })
	survivors = survivors[:min(len(survivors), size)]
	forks, err := s.forks(survivors[:min(len(survivors), size-len(survivors))], level)
	if s.obstacle != "" || err != nil {
		return nil, err
	}
	next, parents, scripts := survivors, []int(nil), []*Episode(nil)
	for i := range size - len(survivors) {
		parent := i % len(survivors)
		if fork := forks[parent]; fork == nil {
			next = append(next, survivors[parent])
		} else {
			script := *fork
			script.reseeds = append(slices.Clip(fork.reseeds), formats.Reseed{Step: len(fork.moments) - 1, Seed: s.random.Uint64() >> 11})
			parents, scripts = append(parents, parent), append(scripts, &script)
		}
	}
	varied := false
	err = s.play(scripts, func(i int, e *Episode) {
		parent := survivors[parents[i]]
		r := s.read(e, false)
		next, varied = append(next, particle{e, parent.root, r.rises[h]}), varied || e.Hash != parent.Hash
		s.remember(r, particle{Episode: e, root: parent.root})
	})
	if s.branched, s.varies = s.branched || len(scripts) > 0, s.varies || varied; !varied && len(scripts) > 0 {
		return nil, err
	}
	slices.SortStableFunc(next, byPeak)
	return next, err
}

// forks returns for each particle its script up to the step at which it rose above a level, with a snapshot there.
// That is nil where the particle failed at that very step, so that nothing is left to vary.
func (s *search) forks(particles []particle, level float64) ([]*Episode, error) {
	forks := make([]*Episode, len(particles))
	var walks []*Episode
	var walkers []int
	for i, p := range particles {
		at := p.rises[slices.IndexFunc(p.rises, func(r rise) bool { return r.score > level })]
		if math.IsInf(at.score, 1) {
			continue
		}
		fork := &Episode{seed: p.seed, reseeds: p.reseeds, moments: slices.Clip(p.moments[:at.step+1]), snapshot: p.snapshot}
		walk := &Episode{seed: p.seed, reseeds: p.reseeds, snapshot: p.snapshot, actions: p.taken()[:at.step], saves: true}
		if forks[i] = fork; len(p.reseeds) > 0 {
			last := p.reseeds[len(p.reseeds)-1].Step
			if walk.moments = slices.Clip(p.moments[:last+1]); last == at.step {
				fork.reseeds = p.reseeds[:len(p.reseeds)-1]
				continue
			}
		}
		walks, walkers = append(walks, walk), append(walkers, i)
	}
	return forks, s.play(walks, func(i int, walk *Episode) {
		fork := forks[walkers[i]]
		same := slices.EqualFunc(walk.moments, fork.moments, func(a, b *moment) bool { return slices.Equal(a.state, b.state) })
		if fork.snapshot = walk.snapshot; walk.Outcome == product.Faulted {
			forks[walkers[i]] = nil
		} else if !same {
			s.obstacle = "the environment does not repeat an episode from its seed and its actions"
		}
	})
}

// play plays scripts, and hands over each. Their traces are dropped after that.
func (s *search) play(scripts []*Episode, use func(i int, e *Episode)) error {
	seed := rng.Derive(s.stage.trial.Seed, "branches", s.rounds)
	s.rounds++
	for first := 0; first < len(scripts); first += s.chunk {
		some := scripts[first:min(first+s.chunk, len(scripts))]
		if err := s.stage.play(s.ctx, seed, first, some); err != nil {
			return err
		}
		for i, e := range some {
			s.steps += e.steps
			use(first+i, e)
			e.Trace, e.seen = nil, nil
		}
	}
	return nil
}
