package learn

import (
	"fmt"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
)

// None stands for no network or no row.
const None = -1

// A Clue is what a step leaves for a [Bonus] to judge it by. The zero value earns nothing.
type Clue struct {
	From, To uint64 // the cells of the two states
	Rarest   uint32 // the rarest bin of the second
	Goal     uint8  // which of several the step was taken for
	First    uint8  // 1 if its episode had not been in the second cell before
	_        [6]uint8
	Return   float32 // the environment's own reward, for --optimize to weigh
	Loss     float32 // the part of the charge for failing that may be waived
	Hint     float32 // the environment's own reward, standardised
}

// A Bonus is what changes about a step as a run goes on: a part of its reward, and its patience, which is the share
// of 1 - γ that is waived. It is worked out whenever a step is learned from, so that nothing stored goes stale.
type Bonus func(*Clue) (reward, patience float32)

// Lengthen returns a discount under some patience.
func Lengthen(discount, patience float32) float32 { return discount + float32(patience*(1-discount)) }

// Pay adds the bonus of each transition to its reward, and notes its patience.
func (b *Batch) Pay(bonus Bonus) {
	for i := range b.Clues {
		reward, patience := bonus(&b.Clues[i])
		b.Rewards[i], b.Patience = b.Rewards[i]+reward, append(b.Patience, patience)
	}
	b.Clues = b.Clues[:0]
}

// An Errand is what a step was taken for and what it came to, where a learner has many goals.
type Errand struct {
	Goal   formats.Goal `json:"goal"`
	Choice int          `json:"choice"` // that the action stands for
	// Before and After are the labels of its two states. First says that an episode begins with it.
	Before uint64 `json:"before"`
	After  uint64 `json:"after"`
	First  bool   `json:"first"`
	// Nearness says, from 0 to 1, how near the margins of the second state put it to the set that the goal is to reach.
	Nearness float32 `json:"nearness"`
}

// A Batch holds transitions, a row each.
type Batch struct {
	Observations []float32
	Actions      []float32
	Rewards      []float32
	Next         []float32 // the observation that the action led to
	// Owners holds the network whose critic values Next: None where the task has ended, but not at
	// a time limit, which is no fault of the state.
	Owners []int32
	// Clues is empty unless there is a [Bonus], which then has yet to be added to Rewards.
	Clues []Clue
	// Patience is empty unless clues have been paid.
	Patience []float32
	// Errands is empty unless the learner has many goals. It then works out the rewards itself.
	Errands []Errand

	// Fresh experience also has the following.
	LogProbs []float32 // of the actions, when they were drawn
	Follows  []int32   // the later row that goes on from Next, or None

	// Discounts is nil unless a row may stand for several steps. It then has the discount of Next.
	Discounts []float32
}

// Len returns the number of transitions.
func (b *Batch) Len() int { return len(b.Rewards) }

// Clear empties the batch, and keeps its space.
func (b *Batch) Clear() {
	*b = Batch{b.Observations[:0], b.Actions[:0], b.Rewards[:0], b.Next[:0], b.Owners[:0], b.Clues[:0], b.Patience[:0], b.Errands[:0], b.LogProbs[:0], b.Follows[:0], nil}
}

// Add appends a transition, and returns its row. It goes on from the row after, unless that is None.
func (b *Batch) Add(after int32, observation, action []float32, logProb, reward float32, next []float32, owner int32) int32 {
	row := int32(b.Len())
	if after != None {
		b.Follows[after] = row
	}
	b.Observations = append(b.Observations, observation...)
	b.Actions = append(b.Actions, action...)
	b.Rewards = append(b.Rewards, reward)
	b.Next = append(b.Next, next...)
	b.Owners = append(b.Owners, owner)
	b.LogProbs = append(b.LogProbs, logProb)
	b.Follows = append(b.Follows, None)
	return row
}

// Append adds all the transitions of another batch.
func (b *Batch) Append(other *Batch) {
	offset := int32(b.Len())
	b.Observations = append(b.Observations, other.Observations...)
	b.Actions = append(b.Actions, other.Actions...)
	b.Rewards = append(b.Rewards, other.Rewards...)
	b.Next = append(b.Next, other.Next...)
	b.Owners = append(b.Owners, other.Owners...)
	b.Clues = append(b.Clues, other.Clues...)
	b.Errands = append(b.Errands, other.Errands...)
	b.LogProbs = append(b.LogProbs, other.LogProbs...)
	for _, row := range other.Follows {
		if row != None {
			row += offset
		}
		b.Follows = append(b.Follows, row)
	}
}

// State lists a batch of fresh experience.
func (b *Batch) State(c *state.Codec, p Problem) {
	state.Slice(c, "rewards", &b.Rewards)
	n := b.Len()
	state.Array(c, "observations", flat.Resize(&b.Observations, n*p.Inputs))
	state.Array(c, "actions", flat.Resize(&b.Actions, n*p.Space.Size()))
	state.Array(c, "next", flat.Resize(&b.Next, n*p.Inputs))
	state.Array(c, "owners", flat.Resize(&b.Owners, n))
	state.Array(c, "log_probs", flat.Resize(&b.LogProbs, n))
	state.Array(c, "follows", flat.Resize(&b.Follows, n))
	if p.Clues {
		c.Optional("clues", func(c *state.Codec) { state.Records(c, "rows", flat.Resize(&b.Clues, n)) })
		flat.Resize(&b.Clues, n)
	}
	if p.Errands && n > 0 {
		c.Packed("errands", &b.Errands)
		flat.Resize(&b.Errands, n)
	}
	if c.Loading() {
		c.Fail(b.check(p, n))
	}
}

// check returns an error if, in the first rows, a number that serves as an index is out of range.
func (b *Batch) check(p Problem, rows int) error {
	for i, owner := range b.Owners[:rows] {
		switch {
		case owner < None || int(owner) >= p.Networks:
			return fmt.Errorf("a transition leads to network %d of %d", owner, p.Networks)
		case b.Follows != nil && (b.Follows[i] < None || int(b.Follows[i]) >= rows):
			return fmt.Errorf("a transition is followed by row %d of %d", b.Follows[i], rows)
		}
		for j, a := range b.Actions[i*p.Space.Size():][:p.Space.Size()] {
			if n := p.Space.Values(j); n > 0 && !(a >= 0 && a < float32(n)) {
				return fmt.Errorf("a transition takes choice %v of %d", a, n)
			}
		}
	}
	return nil
}

// A Valuer writes what a model holds each observation to be worth.
type Valuer interface {
	Value(dst []float32, model *Model, observations []float32)
}

// A Bootstrap values next states, each by the model of the network that owns it. This is line 22 of
// the paper's Algorithm 2. The zero value is ready.
type Bootstrap struct {
	groups               flat.Groups
	observations, values []float32
}

// Values writes the value of each row of next. It is 0 where the task has ended, and where the
// owner has no model yet.
func (b *Bootstrap) Values(dst, next []float32, owners []int32, models []*Model, valuer Valuer) {
	clear(dst)
	for b.groups.Start(owners); b.groups.Next(); {
		if model, rows := models[b.groups.Key], b.groups.Rows; model != nil {
			observations := flat.Gather(&b.observations, next, len(next)/len(owners), rows)
			valuer.Value(flat.Resize(&b.values, len(rows)), model, observations)
			flat.Scatter(dst, b.values, rows)
		}
	}
}
