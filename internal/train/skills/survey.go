package skills

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/product"
)

// Survey acts at random in an environment, and completes a policy with skills that have yet to be learned.
// The policy has the observation and the action of an ordinary run.
func Survey(p *formats.Policy, task *product.Task, source env.Source, findPlanes bool, random rng.Stream) error {
	spec := source.Spec()
	if len(spec.Propositions) == 0 {
		return fault.BadInput("%s has no propositions, so there is no task to learn", spec.Name).
			WithHint("give parmod-gym --label or --label-function, or define some under \"labels\" in a scene file")
	}
	s := &formats.Skills{Propositions: spec.Propositions, Moves: moves(&spec.Actions, random)}
	p.Skills, p.Actors, p.Action.Masked = s, []*formats.Actor{nil}, p.Action.Masked && spec.IsDiscrete()
	if p.Observation.View == formats.ViewRelative {
		return nil
	}
	uncodeBits(&p.Observation, spec)
	seen, err := wander(p, task, source, random)
	if err != nil {
		return err
	}
	if findPlanes {
		if s.Planes = seen.planes(&p.Observation, spec); s.Planes == nil {
			s.Planes = seen.rings(&p.Observation, spec)
			s.Overlaid = s.Planes != nil
		}
	}
	s.Foresight = true
	if spec.IsBox() {
		s.Hold = seen.hold(spec.Horizon)
	}
	addNumbers(s, &p.Observation, seen, spec.Scale != nil)
	addWaves(s, seen, random)
	// Sets that random steps do not reach may be found later, most likely with the propositions not yet seen.
	const spare = 8
	if len(s.Planes) < len(s.Propositions) || slices.ContainsFunc(seen.sets, func(set env.Labels) bool { return set&(set-1) != 0 }) {
		s.Slots = min(formats.MaxLabelSets, len(seen.sets)+2*(len(s.Propositions)-bits.OnesCount64(uint64(seen.held)))+spare)
	}
	return nil
}

// uncodeBits has a view give a variable that is only on or off as one number, and not as a one-hot code.
func uncodeBits(o *formats.Observation, spec *env.Spec) {
	o.Categories = slices.DeleteFunc(slices.Clone(o.Categories), func(c formats.Category) bool {
		// The code of a variable with wide bounds has one more input, for values above those seen.
		isBit := c.Count == 2 || c.Count == 3 && c.First == 0 && spec.Variables[c.Variable].High > 2
		if isBit {
			o.Numbers = append(o.Numbers, c.Variable)
		}
		return isBit
	})
	o.Numbers = slices.Compact(slices.Sorted(slices.Values(o.Numbers)))
	o.ViewSize = firstCode(o)
	for _, c := range o.Categories {
		o.ViewSize += c.Count
	}
}

// moves returns the actions among which the policy chooses, unless an action is a choice already:
// a grid over the space if that can be small, and otherwise the middle and random points of the coarsest.
func moves(actions *space.Actions, random rng.Stream) (table formats.Floats) {
	const most = 81
	if actions.IsDiscrete() {
		return nil
	}
	levels, count := make([]int, actions.Size()), math.Inf(1)
	for reals := 5; reals >= 3 && count > most; reals -= 2 {
		count = 1
		for i := range levels {
			if levels[i] = actions.Values(i); levels[i] == 0 {
				levels[i] = reals
			}
			count *= float64(levels[i])
		}
	}
	for n := range int(min(count, most)) {
		rest := n
		for i, size := range levels {
			level := rest % size
			if rest /= size; count > most && n == 0 {
				level = size / 2
			} else if count > most {
				level = random.IntN(size)
			}
			if actions.Values(i) > 0 {
				table = append(table, float32(level))
			} else {
				table = append(table, float32(2*level)/float32(size-1)-1)
			}
		}
	}
	return table
}

// addNumbers gives the network each input of the view that is in no plane. It also keeps the plane of a
// proposition that can end an episode, which matters whatever the goal. Unless their scales are stated, they are standardised.
func addNumbers(s *formats.Skills, o *formats.Observation, seen *walk, stated bool) {
	hidden := make([]bool, o.ViewSize)
	for _, plane := range s.Planes {
		for _, at := range plane.Cells {
			hidden[at] = !seen.ending.Has(plane.Proposition)
		}
	}
	for at := range o.ViewSize {
		center, factor := float32(0), float32(1)
		switch {
		case !seen.graded[at]:
		case stated && at < len(o.Numbers):
			center, factor = o.Center[o.Numbers[at]], 1/o.Scale[o.Numbers[at]]
		default:
			center, factor = standardise(seen.column(at))
		}
		if !hidden[at] {
			s.Numbers, s.Center, s.Factor = append(s.Numbers, at), append(s.Center, center), append(s.Factor, factor)
		}
	}
}

// standardise returns a center and a factor for some values. One that is infinite leaves them as they are.
func standardise(values []float64) (center, factor float32) {
	span := slices.Max(values) - slices.Min(values)
	if span >= space.Infinite/1e6 {
		return 0, 1
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	deviation = max(deviation, span/3) // what seldom moves may move far
	if deviation > 1e-6*max(math.Abs(mean), 1e-6) {
		return float32(mean), float32(1 / deviation)
	}
	return float32(mean), 1
}

// addWaves adds random Fourier features (Tancik et al., 2020) where there are no planes, and only a few numbers are graded. Those
// are most likely coordinates, in which a plain network is slow to learn the rim of a region.
func addWaves(s *formats.Skills, seen *walk, random rng.Stream) {
	const few, waves, slowest, fastest = 8, 32, 1.5, 10
	graded := slices.DeleteFunc(indices(len(s.Numbers)), func(i int) bool { return !seen.graded[s.Numbers[i]] })
	if len(graded) == 0 || len(graded) > few || len(s.Planes) > 0 {
		return
	}
	s.Waves = make(formats.Floats, len(s.Numbers)*waves)
	for wave := range waves {
		direction, length := make([]float64, len(graded)), 0.0
		for i := range direction {
			direction[i] = random.NormFloat64()
			length = math.Hypot(length, direction[i])
		}
		frequency := slowest * math.Pow(fastest/slowest, float64(wave)/float64(waves))
		for i, number := range graded {
			s.Waves[number*waves+wave] = float32(frequency * direction[i] / length)
		}
		s.Phases = append(s.Phases, 2*math.Pi*random.Float32())
	}
}
