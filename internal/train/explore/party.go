package explore

import (
	"cmp"
	"fmt"
	"math"

	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/train/starts"
)

const (
	// archiveShare is the share of lanes that start in the archive while no exit is found.
	archiveShare = 0.5
	// Random walks stop at an exit rate of fewExits.
	fewExits = 0.1
	// A failure costs at least forfeit of what the margins have paid its episode, or a dive towards the exit would be hard to better.
	forfeit = 0.25
	// cutoffSlack is the steps that an episode has beyond its cutoff, and half of those for which it may pause.
	cutoffSlack = 8
	// archiveGap is the least steps between two states that an episode offers the archive.
	archiveGap = 4
	// longestHold is the most steps for which a walk repeats an action. Fresh noise at every step would
	// cancel out, and get nowhere (Dabney et al., 2021).
	longestHold = 6
	// An episode remembers its cells in a Bloom filter of so many words.
	memoryWords = 64
)

// A Party follows a batch of episodes for a search. The nil party does nothing.
type Party struct {
	search   *Search
	actions  *space.Actions
	episodes []episode // by lane
	held     []float32 // by lane: the action of a walk
	findings
}

type episode struct {
	seen             [memoryWords]uint64
	cell             uint64
	origin           uint64  // the cell of its slot
	slot             uint32  // of the archive in which it began, plus 1; or 0
	goal             uint32  // of its last step
	borrowed, failed uint16  // 1 or 0
	age              uint32  // its steps so far
	offered          uint32  // the steps since it offered a state
	walk, hold       uint32  // the random steps left: in all, and of the present action
	idle             uint32  // the steps since the margins were last better than ever
	earned           float32 // from the margins
	behind           float32 // what they would pay for coming back to that
	left             uint32  // the steps until it is cut short, or 0
}

// findings are what a search has yet to take in.
type findings struct {
	bins    []uint32
	visits  []uint64
	moves   []move
	rewards []float64
	ends    []end // of episodes from ordinary starts
	tries   []try
	found   []slot
	kept    starts.Buffer // the state of each of those
	rare    []int         // the lanes whose states are wanted
}

type end struct {
	goal, steps    uint32
	exited, doomed bool
}

type move struct {
	from, to uint64
	goals    int32
	guide    float32
}

func (f *findings) clear() {
	f.kept.Clear()
	*f = findings{f.bins[:0], f.visits[:0], f.moves[:0], f.rewards[:0], f.ends[:0], f.tries[:0], f.found[:0], f.kept, f.rare[:0]}
}

// NewParty returns a party of some lanes.
func (s *Search) NewParty(actions *space.Actions, lanes int) *Party {
	if s == nil {
		return nil
	}
	p := &Party{search: s, actions: actions, episodes: make([]episode, lanes), held: make([]float32, lanes*actions.Size())}
	p.kept.Limit = math.MaxInt
	return p
}

// neediest returns the record of the goal that is reached least, among those that the lanes pursue.
func (p *Party) neediest() (least *record) {
	for i := range p.episodes {
		if r := p.search.goal(int(p.episodes[i].goal)); least == nil || r.exits < least.exits {
			least = r
		}
	}
	return least
}

// Pick returns a start from the archive for a lane's next episode, or nil for an ordinary one. Rare states serve only as
// far as cells are trusted: where few states come twice, the rarest are those of a body that falls over. While exits
// are few, an episode from one is a short random walk, since a policy that has settled in a dead end would hurry back there.
func (p *Party) Pick(lane int, allowed func(*starts.Start) bool, random rng.Stream) *starts.Start {
	if p == nil {
		return nil
	}
	s, e, need := p.search, &p.episodes[lane], p.neediest()
	if *e = (episode{goal: e.goal}); float64(lane)+random.Float64() >= archiveShare*need.effort()*float64(len(p.episodes)) {
		return nil
	}
	a, at := &s.archive, -1
	if random.IntN(2) == 0 {
		at = a.draw(func(i int) float64 { return a.slots[i].promise() }, allowed, random)
	}
	e.left = uint32(max(s.units.Foresight, need.length))
	if at < 0 && random.Float64() < s.trust() {
		at = a.draw(func(i int) float64 { return a.worths[i] }, allowed, random)
		if s.Scout > 0 && random.Float64() > need.exits/fewExits {
			e.walk = uint32(1 + random.IntN(2*s.Scout))
			e.left = e.walk
		}
	}
	if at < 0 {
		*e = episode{goal: e.goal}
		return nil
	}
	e.slot, e.origin = uint32(at+1), a.slots[at].cell
	return &a.Starts[at]
}

// Borrow decides whether a lane's next episode starts from a reset, in place of an ordinary start. If those are all
// doomed, nothing else would show what a sound state is worth, and so nothing would lead the earlier phase to hand one over.
func (p *Party) Borrow(lane int, random rng.Stream) bool {
	if p != nil && p.search.Borrow > 0 && random.Float64() < p.search.Borrow*(2*p.neediest().doomed-1) {
		p.episodes[lane].borrowed = 1
	}
	return p.Borrowed(lane)
}

// Borrowed reports whether the episode in a lane is such a one.
func (p *Party) Borrowed(lane int) bool { return p != nil && p.episodes[lane].borrowed != 0 }

// Begin notes the state in which a lane's episode begins, or comes into the search's care.
func (p *Party) Begin(lane, context int, variables []float64) {
	if p != nil {
		p.enter(&p.episodes[lane], p.search.grid.Cell(context, variables))
	}
}

// enter reports whether an episode is in a cell for the first time.
func (p *Party) enter(e *episode, cell uint64) (first bool) {
	word, bits := &e.seen[cell>>8%memoryWords], uint64(1)<<(cell>>16%64)|1<<(cell>>24%64)
	e.cell, first = cell, *word&bits != bits
	if *word |= bits; first {
		p.visits = append(p.visits, cell)
	}
	return first
}

// Walking reports whether the episode in a lane acts at random.
func (p *Party) Walking(lane int) bool { return p != nil && p.episodes[lane].walk > 0 }

// Act writes the action of such an episode. The mask is empty unless actions are masked.
func (p *Party) Act(action []float32, lane int, mask []float32, random rng.Stream) {
	e, held := &p.episodes[lane], p.held[lane*len(action):][:len(action)]
	if e.hold == 0 || len(mask) > 0 {
		e.hold = uint32(1 + random.IntN(longestHold))
		p.actions.Sample(held, mask, random)
	}
	e.hold--
	copy(action, held)
}

// A Step is what a party is told of one.
type Step struct {
	Context   int
	Variables []float64 // after it
	Goal      int       // that it was taken for
	Reached   int32     // has a bit for each goal that it has reached
	Stays     bool      // in its context
	GoesOn    bool      // its episode is not over
	Guide     float32   // what the margins paid for it
	Loss      float32   // what failing cost
	Reward    float64   // the environment's own
}

// Step notes a lane's step. It returns its clue, and whether its episode is to be cut short.
func (p *Party) Step(lane int, step *Step) (clue learn.Clue, cut bool) {
	s, e := p.search, &p.episodes[lane]
	from := e.cell
	e.age, e.goal = e.age+1, uint32(step.Goal)
	goal := s.goal(step.Goal)
	if step.Reached != 0 {
		p.moves = append(p.moves, move{from: from, goals: step.Reached})
	}
	if step.Loss > 0 {
		e.failed = 1
	}
	e.earned += step.Guide
	if clue = (learn.Clue{Goal: uint8(step.Goal), Loss: max(0, step.Loss-float32(forfeit*max(0, e.earned)))}); step.Guide == 0 {
		clue.Hint = s.hint.standardise(step.Reward)
	}
	if !step.GoesOn {
		return clue, false
	}
	p.rewards = append(p.rewards, step.Reward) // a last one is often of another order, and would drown the rest
	first := p.enter(e, s.grid.Cell(step.Context, step.Variables))
	if clue.To, clue.Rarest = e.cell, p.count(step); first {
		clue.First = 1
	}
	if step.Stays {
		clue.From, p.moves = from, append(p.moves, move{from: from, to: e.cell, guide: step.Guide})
	}
	if e.offered++; s.Archive > 0 && goal.effort()*s.trust() > 0 && (e.offered >= archiveGap || s.trust() == 1 && first) {
		if _, bar := s.archive.vacancy(); s.rarity(e.cell, clue.Rarest) > bar {
			p.found, p.rare, e.offered = append(p.found, slot{cell: e.cell, rarest: clue.Rarest}), append(p.rare, lane), 0
		}
	}
	if e.left > 0 {
		e.left--
		cut = e.left == 0
	}
	return clue, p.overdue(lane, step.Guide) || cut
}

// overdue reports whether a lane's episode has taken too long, and is getting no nearer. The last lane always plays on, so
// that a longer way can still be found.
func (p *Party) overdue(lane int, guide float32) bool {
	s, e := p.search, &p.episodes[lane]
	if e.behind, e.idle = e.behind-guide, e.idle+1; e.behind < 0 {
		e.behind, e.idle = 0, 0
	}
	usual := cmp.Or(s.goal(int(e.goal)).length, s.units.Foresight)
	return s.Cutoff > 0 && lane < len(p.episodes)-1 && e.idle > 2*cutoffSlack && float64(e.age) > float64(s.Cutoff*usual)+cutoffSlack
}

// count notes the bins of a step's state, and returns the rarest.
func (p *Party) count(step *Step) (rarest uint32) {
	counts := p.search.counts
	for i, x := range step.Variables {
		bin := p.search.grid.bin(step.Context, i, x)
		if p.bins = append(p.bins, bin); rarest == 0 || counts[bin] < counts[rarest] {
			rarest = bin
		}
	}
	return rarest
}

// Wanted returns the lanes whose last states are rare enough for the archive. [Party.Keep] must be given each, in order.
func (p *Party) Wanted() (lanes []int) {
	if p != nil {
		lanes, p.rare = p.rare, p.rare[:0]
	}
	return lanes
}

// Keep takes a copy of a state that was wanted.
func (p *Party) Keep(start starts.Start) { p.kept.Add(start) }

// End notes whether a lane's episode has exited.
func (p *Party) End(lane int, exited bool) {
	if p == nil {
		return
	}
	if e := &p.episodes[lane]; e.slot != 0 {
		p.tries = append(p.tries, try{int(e.slot - 1), e.origin, exited})
	} else if e.borrowed == 0 {
		p.ends = append(p.ends, end{e.goal, e.age, exited, e.failed != 0 && float64(e.age) <= p.search.units.Blame})
		e.age = 0 // it may go on to another lap
	}
}

// State lists the episodes that are under way. The search must have taken in the findings.
func (p *Party) State(c *state.Codec) {
	state.Records(c, "episodes", p.episodes)
	state.Array(c, "held", p.held)
	for i, a := range p.held {
		if n := p.actions.Values(i % p.actions.Size()); n > 0 && !(a >= 0 && a < float32(n)) {
			c.Fail(fmt.Errorf("a random walk takes choice %v of %d", a, n))
		}
	}
}
