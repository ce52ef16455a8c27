// Package generate draws random tasks, to test a policy on formulas that nobody chose.
//
// A subgoal is one F or U. It asks for a proposition, for several at once, or for one of a few such,
// and a U has things to avoid on the way. Subgoals follow one another in chains. A task is up to three
// strands that must all be done, each a chain or a choice between two, and may forbid a proposition throughout.
package generate

import (
	"math/bits"
	"slices"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
)

// MaxSubgoals keeps the automata small enough to translate at once.
const MaxSubgoals = 24

// The chances of the parts of a formula.
const (
	chanceOfAvoiding   = 0.5  // a subgoal has things to avoid
	chanceOfEither     = 0.25 // a subgoal has one more alternative, up to three
	chanceOfTogether   = 0.5  // it asks for a further proposition that can hold with the first
	chanceOfTwoChains  = 0.25 // a strand is a choice
	chanceOfForbidding = 0.2  // a task has a G
)

// An Alphabet says what can hold in an environment.
type Alphabet struct {
	Propositions []string
	Letters      []uint64 // the sets of them that occur, with bit i for Propositions[i]
}

// Formula draws a formula with so many subgoals, in the default syntax. Some trace of the alphabet's
// letters satisfies it, though the environment may have no way to give that trace.
func (a Alphabet) Formula(subgoals int, random rng.Stream) (string, error) {
	const tries = 1000
	d := drawing{Alphabet: a, random: random}
	for _, letter := range a.Letters {
		d.occurring |= letter
	}
	switch count := bits.OnesCount64(d.occurring); {
	case subgoals < 1 || subgoals > MaxSubgoals:
		return "", fault.BadInput("a formula can have 1 to %d subgoals, not %d", MaxSubgoals, subgoals)
	case count < 2:
		return "", fault.BadInput("random formulas need at least 2 propositions that can hold, but there are %d", count)
	}
	for range tries {
		formula := d.task(subgoals)
		if ok, err := a.satisfies(formula); ok || err != nil {
			return formula, err
		}
	}
	return "", fault.Failure("none of %d random formulas with %d subgoals could be satisfied", tries, subgoals)
}

// satisfies reports whether a trace of the alphabet's letters satisfies a formula.
func (a Alphabet) satisfies(formula string) (bool, error) {
	spec, err := ltlf.Parse("a random formula", []byte(formula), ltlf.Default, a.Propositions...)
	if err != nil {
		return false, err
	}
	automaton, err := dfa.Translate(spec, dfa.DefaultMaxStates)
	if err != nil {
		return false, err
	}
	queue, seen := []int{automaton.Initial}, map[int]bool{automaton.Initial: true}
	for i := 0; i < len(queue); i++ {
		for _, letter := range a.Letters {
			q := automaton.Step(queue[i], letter)
			if automaton.Accepting[q] {
				return true, nil
			}
			if !seen[q] {
				queue, seen[q] = append(queue, q), true
			}
		}
	}
	return false, nil
}

// A drawing makes the parts of a formula. Its sets of propositions are bits, as in a letter.
type drawing struct {
	Alphabet
	random    rng.Stream
	occurring uint64
	asked     uint64 // what the subgoals of this task have named
}

func (d *drawing) chance(p float64) bool { return d.random.Float64() < p }

// pick returns one member of a set, or nothing if that is empty.
func (d *drawing) pick(set uint64) uint64 {
	if set == 0 {
		return 0
	}
	for range d.random.IntN(bits.OnesCount64(set)) {
		set &= set - 1
	}
	return set & -set
}

func (d *drawing) task(subgoals int) string {
	d.asked = 0
	var parts []string
	sizes := slices.Repeat([]int{1}, 1+d.random.IntN(min(subgoals, 3)))
	for range subgoals - len(sizes) {
		sizes[d.random.IntN(len(sizes))]++
	}
	for _, size := range sizes {
		if size == 1 || !d.chance(chanceOfTwoChains) {
			parts = append(parts, d.chain(size, 0))
			continue
		}
		parts = append(parts, group(" | ", d.chain(size/2, 0), d.chain(size-size/2, 0)))
	}
	if forbidden := d.pick(d.occurring &^ d.asked); forbidden != 0 && d.chance(chanceOfForbidding) {
		parts = append(parts, "G "+d.conjunction("!", forbidden))
	}
	return strings.Join(parts, " & ")
}

// chain returns subgoals in sequence. The first avoids none of what the one before it has named, which
// would hold at once, and asks for something else if it can.
func (d *drawing) chain(length int, before uint64) string {
	goal, named := d.goal(before)
	d.asked |= named
	var avoided uint64
	if d.chance(chanceOfAvoiding) {
		for range 1 + d.random.IntN(2) {
			avoided |= d.pick(d.occurring &^ (named | before | avoided))
		}
	}
	if length > 1 {
		goal = group(" & ", goal, d.chain(length-1, named))
	}
	if avoided == 0 {
		return "F " + goal
	}
	return group(" U ", d.conjunction("!", avoided), goal)
}

// goal returns the condition of a subgoal, and the propositions in it.
func (d *drawing) goal(before uint64) (goal string, named uint64) {
	if before == d.occurring {
		before = 0
	}
	var alternatives []string
	for len(alternatives) == 0 || len(alternatives) < 3 && d.chance(chanceOfEither) {
		together := d.pick(d.occurring &^ (before | named))
		if together == 0 {
			break
		}
		for d.chance(chanceOfTogether) {
			together |= d.pick(d.companions(together) &^ named)
		}
		named |= together
		alternatives = append(alternatives, d.conjunction("", together))
	}
	return group(" | ", alternatives...), named
}

// companions returns the other propositions that can hold with all of a set.
func (d *drawing) companions(set uint64) (others uint64) {
	for _, letter := range d.Letters {
		if letter&set == set {
			others |= letter &^ set
		}
	}
	return others
}

func (d *drawing) conjunction(sign string, set uint64) string {
	var literals []string
	for ; set != 0; set &= set - 1 {
		literals = append(literals, sign+ltlf.Quote(d.Propositions[bits.TrailingZeros64(set)]))
	}
	return group(" & ", literals...)
}

// group joins parts by an operator, in brackets if there are several.
func group(operator string, parts ...string) string {
	if len(parts) == 1 {
		return parts[0]
	}
	return "(" + strings.Join(parts, operator) + ")"
}
