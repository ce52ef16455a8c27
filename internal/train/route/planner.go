package route

import (
	"math"
	"slices"

	"parmod/internal/base/state"
	"parmod/internal/product"
)

const (
	// TrialShare is the share of a state's attempts that go to its trial.
	TrialShare = 0.5
	// A leg is on trial until it has had fairShare of the steps that a stage of the task has had on average.
	fairShare = 0.4
	// Until then it is hoped never to fail, and to take hopedLength of the usual steps.
	hopedLength = 0.8
	// While no route works, that hope wears off by this share meanwhile.
	wear = 0.5
	// A route that is longer by some share is as much worse as one that fails 1/lengthScale of that share.
	lengthScale = 2
	// A route that works sooner than so many steps does not yet cut the trials of others short.
	earliest = 20e3
	// Training before any attempt settles on one way. Trials go uncut for so many times as long, to undo that.
	unsettling = 20
)

// A Planner keeps the record of all attempts, and draws directions from it.
//
// The value of a route is its chance of acceptance, discounted for its length. The best aims follow the
// route that has shown the highest value. The trials follow the one that may yet have it.
type Planner struct {
	*Map
	Directions
	record
	head     float64 // the steps of training that came before any attempt
	workedAt float64 // the steps at which a route was first seen to work, or 0

	forward []int     // the states, each before those that it leads to, but for cycles
	values  []float64 // by entrance
}

// NewPlanner returns a planner that knows of no attempt, for a run that takes some steps before the first.
func NewPlanner(m *Map, head int) *Planner {
	states, entrances := len(m.ways), len(m.stateOf)
	p := &Planner{
		Map: m, Directions: Directions{make([]int, states), make([]int, states), make([]float64, entrances)},
		record: newRecord(m), head: float64(head), values: make([]float64, entrances),
	}
	seen := make([]bool, states)
	var visit func(q int)
	visit = func(q int) {
		if seen[q] || m.task.Rank[q] < 0 {
			return
		}
		seen[q] = true
		for _, w := range m.ways[q] {
			visit(w.To)
		}
		p.forward = append(p.forward, q)
	}
	for q := range states {
		visit(q)
	}
	slices.Reverse(p.forward)
	return p
}

// An outlook says how legs are valued.
type outlook struct {
	length float64 // the steps that halve a value
	// A leg is worth untried until it has had some steps, and then more and more what it has shown.
	untried        float64
	working, stuck float64 // those steps, for a leg that works and for one that does not
	wear           float64 // the share of that hope which is gone by then, so that trials take turns
	aimed          float64 // the factor on untried for all but the free aim, which wins a tie
}

// Plan brings the directions up to date.
func (p *Planner) Plan() {
	spent, usual := p.totals()
	spent = max(1, spent+p.head)
	stages := float64(max(1, p.task.Stages()))
	length, fair := lengthScale*stages*usual, fairShare*spent/stages
	p.choose(p.Best, &outlook{length: length, untried: 0.3, working: fair / 10, stuck: fair / 10, aimed: 0.5})
	if p.workedAt == 0 && spent >= earliest && p.works() {
		p.workedAt = spent
	}
	hope := outlook{length: length, untried: length / (length + float64(hopedLength*usual)), working: fair, stuck: fair, aimed: 0.999}
	if p.workedAt > 0 { // what seems blocked is still tried again, but ever more seldom
		hope.stuck *= math.Sqrt(min(1, max(p.workedAt, unsettling*p.head)/spent))
	} else {
		hope.wear = wear
	}
	p.choose(p.Trial, &hope)
	p.follow(p.Best, p.Trial)
}

// works reports whether the best aims have been seen to lead all the way to acceptance.
func (p *Planner) works() bool {
	p.follow(p.Best, p.Best)
	stuck := 0.0
	for entrance, q := range p.stateOf {
		if p.task.Rank[q] >= 0 && !p.legs[entrance][p.Best[q]].works() {
			stuck += p.Flow[entrance]
		}
	}
	return stuck < 0.5 && slices.Max(p.resets) > 0
}

// choose writes the most valuable aim of each state. That depends on how the state is entered, which
// depends on the aims before it. So it goes back over the states three times, and forth in between.
func (p *Planner) choose(aims []int, o *outlook) {
	clear(p.Flow)
	clear(p.values)
	for pass := range 3 {
		if pass > 0 {
			p.follow(aims, aims)
		}
		for _, q := range slices.Backward(p.forward) {
			aims[q] = p.bestAim(q, o)
			for _, entrance := range p.into[q] {
				p.values[entrance] = p.value(entrance, aims[q], o)
			}
		}
	}
}

func (p *Planner) bestAim(q int, o *outlook) (best int) {
	const unused = 1e-6 // the weight of an entrance without traffic
	most := 0.0
	for aim := 0; aim <= p.aims[q] && p.aims[q] > 0; aim++ {
		sum := 0.0
		for _, entrance := range p.into[q] {
			sum += float64((p.Flow[entrance] + unused) * p.value(entrance, aim, o))
		}
		if sum > most {
			best, most = aim, sum
		}
	}
	return best
}

// value estimates that of going on from an entrance with an aim.
func (p *Planner) value(entrance, aim int, o *outlook) float64 {
	q, l := p.stateOf[entrance], &p.legs[entrance][aim]
	var shown, hoped float64
	for way, n := range l.taken {
		onward := p.values[p.Entrance(q, way)]
		if p.task.Rank[p.ways[q][way].To] == product.Accepting {
			onward = 1
		}
		shown += float64(n * onward)
		if l.works() {
			hoped += float64(n / l.exits() * onward) // it may get better, but will hardly go elsewhere
		} else {
			hoped += float64(p.meant(q, aim, way) * onward)
		}
	}
	if shown > 0 {
		shown *= o.length / (o.length + l.steps/l.exits()) / (l.tries + 0.5)
	}
	if hoped *= o.untried; aim != Free {
		hoped *= o.aimed
	}
	limit := o.stuck
	if l.works() {
		limit = o.working
	}
	doubt := limit / max(limit, l.spent)
	doubt *= doubt * (1 - float64(o.wear*min(1, l.spent/limit)))
	return float64((1-doubt)*shown) + float64(doubt*hoped)
}

// meant returns the share of an aim's attempts that are meant to take a way. The guide leads a free one to
// any that starts a shortest path.
func (m *Map) meant(q, aim, way int) float64 {
	if aim != Free && way == aim-1 {
		return 1
	}
	if aim != Free || !m.ways[q][way].Nearest {
		return 0
	}
	nearest := 0
	for _, w := range m.ways[q] {
		if w.Nearest {
			nearest++
		}
	}
	return 1 / float64(nearest)
}

// follow works out the share of episodes that would pass each entrance under some aims, if none failed.
func (p *Planner) follow(best, trial []int) {
	clear(p.Flow)
	total := 0.0
	for _, n := range p.resets {
		total += n
	}
	for q, n := range p.resets {
		p.Flow[q] = n / max(1, total)
	}
	for _, q := range p.forward {
		for _, entrance := range p.into[q] {
			p.send(entrance, best[q], float64((1-TrialShare)*p.Flow[entrance]))
			p.send(entrance, trial[q], float64(TrialShare*p.Flow[entrance]))
		}
	}
}

// send passes some traffic on from an entrance, by the ways that an aim takes.
func (p *Planner) send(entrance, aim int, traffic float64) {
	const prior = 0.1 // exits by the ways that are meant
	q, l := p.stateOf[entrance], &p.legs[entrance][aim]
	for way := 0; way < len(l.taken) && traffic > 0; way++ {
		p.Flow[p.Entrance(q, way)] += traffic * (l.taken[way] + float64(prior*p.meant(q, aim, way))) / (l.exits() + prior)
	}
}

// Traffic returns the share of training episodes that are meant to pass a state.
func (p *Planner) Traffic(q int) (sum float64) {
	for _, entrance := range p.into[q] {
		sum += p.Flow[entrance]
	}
	return sum
}

// State lists all that the directions follow from.
func (p *Planner) State(c *state.Codec) {
	p.state(c)
	if state.Value(c, "worked_at", &p.workedAt); c.Loading() {
		p.Plan()
	}
}
