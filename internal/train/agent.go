package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/learn"
	"parmod/internal/train/explore"
	"parmod/internal/train/route"
	"parmod/internal/train/skills"
)

// An Order is all that an agent is told for a round.
type Order struct {
	Agent     int
	Models    []*learn.Model // of each network as the last round left it; nil where there is none yet
	Starts    []Start        // that have reached the agent's phase since its last round
	Parent    int            // the network whose weights to start from, or learn.None
	RateScale float32        // the factor on the learning rate
	// Directions are empty unless the plan has routes.
	Directions route.Directions
}

// A Report is all that an agent tells of a round. It is valid until the agent's next round.
type Report struct {
	Models []*learn.Model // of the agent's own networks, in order
	Handed []Start        // for other agents
	Counts
	learn.Stats
	Evidence Evidence
	Attempts []route.Attempt // none unless the plan has routes
}

// Counts counts experience. An exit is an episode that ends in a later phase, or in acceptance.
type Counts struct {
	Steps    int64 `state:"Steps"`
	Episodes int64 `state:"Episodes"`
	Exits    int64 `state:"Exits"`
}

func (c *Counts) add(other Counts) {
	c.Steps += other.Steps
	c.Episodes += other.Episodes
	c.Exits += other.Exits
}

// An Agent trains the networks of one phase: a training thread of Algorithm 2.
type Agent struct {
	*Plan
	id       int
	first    int // the index of its first network; the others follow
	learners []learn.Learner
	samplers []*sampler
	starts   startBuffer
	quota    quota
	steps    int // ever taken
	renewal  renewal
	chart    *explore.Chart  // nil unless the settings ask for one
	trainer  *skills.Trainer // in a run with skills, it takes the place of the learners and the samplers

	// By learner.
	fresh  []learn.Batch // experience that it has yet to learn from
	begun  []bool        // it has had experience, or has inherited
	warmed []int

	directions route.Directions
	givenUp    <-chan struct{} // is closed if the round is not to be finished

	pool   *pool.Pool
	gather *pool.Loop
	own    []*learn.Model   // of the learners
	models []*learn.Model   // by network: the agent's own are live, the others frozen for the round
	actors []*formats.Actor // by network
	report Report
	mean   []float32 // of the actors
}

// NewAgent returns an agent that has yet to learn anything. The pool may be nil.
func NewAgent(p *Plan, id int, workers *pool.Pool) (*Agent, error) {
	if p.hasSkills() {
		return newSkilledAgent(p)
	}
	a := &Agent{
		Plan: p, id: id, first: p.firstNetwork(id), starts: startBuffer{limit: p.Config.Starts}, pool: workers, chart: p.newChart(),
		models: make([]*learn.Model, len(p.Owner)), actors: make([]*formats.Actor, len(p.Owner)),
	}
	seed := uint64(p.Config.Seed)
	for net, owner := range p.Owner {
		if owner == id {
			learner := p.newLearner(net, a.setup(rng.Derive(seed, "learner", net)))
			a.learners, a.own = append(a.learners, learner), append(a.own, learner.Model())
		}
	}
	a.takeOver()
	a.fresh, a.begun = make([]learn.Batch, len(a.learners)), make([]bool, len(a.learners))
	a.gather = pool.NewLoop(func(i int) { a.samplers[i].err = a.samplers[i].gather() })
	return a, a.makeSamplers()
}

func (a *Agent) makeSamplers() (err error) {
	p, purpose := a.samplersPlan(), "sampler"
	if a.together() {
		purpose = "together"
	}
	a.samplers = make([]*sampler, p.Config.Actors)
	for i := 0; i < len(a.samplers) && err == nil; i++ {
		a.samplers[i], err = newSampler(p, a, i, rng.Derive(rng.Derive(uint64(p.Config.Seed), "agent", a.id), purpose, i))
	}
	return err
}

// setup returns what one of the agent's learners is made from.
func (a *Agent) setup(seed uint64) learn.Setup {
	s := learn.Setup{Problem: a.Problem, Settings: &a.Config.Settings, Random: rng.New(seed), Pool: a.pool, Samplers: a.Config.Actors}
	if a.algorithm.offPolicy {
		s.Pool = a.pool.ForBriefTasks()
	}
	return s
}

// Round is lines 13 to 26 of Algorithm 2: gather experience, learn from it, and report. It calls
// yield after each stage, where an executor may move the round to another core. If the context ends,
// it gives up within a step, and the agent is of no more use.
func (a *Agent) Round(ctx context.Context, order *Order, yield func()) (*Report, error) {
	if a.trainer != nil {
		return a.practise(ctx, order)
	}
	a.receive(order)
	a.givenUp = ctx.Done()
	for range a.Config.Cycles {
		if err := a.collect(); err != nil {
			return nil, a.locate(err)
		}
		yield()
		if err := a.learn(order.RateScale); err != nil {
			return nil, a.locate(err)
		}
		yield()
	}
	return a.finish()
}

// finish completes the report of a round.
func (a *Agent) finish() (*Report, error) {
	for _, m := range a.own {
		if !scalar.Finite(kernel.SumSquares(m.Actor.Weights)) {
			return nil, a.locate(errors.New("the actor's weights are not finite"))
		}
		if !scalar.Finite(kernel.SumSquares(m.Critic)) {
			return nil, a.locate(errors.New("the critic's weights are not finite"))
		}
	}
	for _, s := range a.samplers {
		a.report.add(s.counts)
		s.evidence.Replayed, s.lanes.Frame.Replayed = s.lanes.Frame.Replayed, 0
		a.report.Evidence.add(&s.evidence, 1)
		a.report.Handed = append(a.report.Handed, s.handed...)
		if s.aimer != nil {
			a.report.Attempts, s.aimer.attempts = append(a.report.Attempts, s.aimer.attempts...), s.aimer.attempts[:0]
		}
	}
	a.steps += int(a.report.Steps)
	a.renewal.count(a.report.Counts)
	return &a.report, a.split()
}

func (a *Agent) receive(order *Order) {
	a.quota.admit(&a.starts, order.Starts, order.Directions.Flow)
	if order.Parent != learn.None {
		a.learners[0].Adopt(order.Models[order.Parent])
	}
	a.renew()
	if a.Config.Share > 0 {
		a.share(order.Models)
	}
	copy(a.models, order.Models)
	copy(a.models[a.first:], a.own)
	for net, m := range a.models {
		if m != nil {
			a.actors[net] = &m.Actor
		}
	}
	a.report = Report{Models: a.own, Handed: a.report.Handed[:0], Attempts: a.report.Attempts[:0]}
	a.directions = order.Directions
	for _, s := range a.samplers {
		s.counts, s.evidence, s.handed = Counts{}, Evidence{}, s.handed[:0]
	}
}

// collect has the samplers gather experience, and takes it once they have a whole rollout.
func (a *Agent) collect() error {
	for i, learner := range a.learners {
		a.actors[a.first+i] = learner.Behaviour()
	}
	a.pool.Run(a.gather, len(a.samplers))
	for _, s := range a.samplers {
		if s.err != nil {
			return s.err
		}
		if a.chart != nil {
			a.chart.Add(&s.moves)
		}
		if s.taken %= a.Config.Rollout; s.taken > 0 {
			continue
		}
		for i := range s.batches {
			a.fresh[i].Append(&s.batches[i])
			s.batches[i].Clear()
		}
	}
	if a.modular() && a.Config.Inherit {
		a.warmStart()
	}
	for i := range a.begun {
		a.begun[i] = a.begun[i] || a.fresh[i].Len() > 0
	}
	return nil
}

// learn has each learner take in its fresh experience, if there is enough.
func (a *Agent) learn(rateScale float32) error {
	for i, learner := range a.learners {
		fresh := &a.fresh[i]
		if fresh.Len() < a.enough() {
			continue
		}
		stats, err := learner.Learn(fresh, a.models, rateScale)
		if fresh.Clear(); err != nil {
			return err
		}
		if stats.Updates > 0 {
			stats.Updates += a.report.Updates
			a.report.Stats = stats
		}
	}
	return nil
}

// locate says in which phase, and at which of its steps, something went wrong.
func (a *Agent) locate(err error) error {
	steps := int64(a.steps)
	for _, s := range a.samplers {
		steps += s.counts.Steps
	}
	return fmt.Errorf("phase %d, step %d: %w", a.Ranks[a.id], steps, err)
}

// State lists all that the agent needs to go on, between two rounds.
func (a *Agent) State(c *state.Codec) {
	if a.trainer != nil {
		c.Part("trainer", a.trainer.State)
		return
	}
	if c.Int("steps", &a.steps, 0, math.MaxInt); c.Loading() {
		c.Fail(a.split())
	}
	if !c.Loading() && !c.Saving() {
		return
	}
	for i, learner := range a.learners {
		c.Part("learner"+strconv.Itoa(i), learner.State)
	}
	if a.renews() {
		c.Part("renewal", a.renewal.state)
	}
	if a.chart != nil {
		c.Part("chart", a.chart.State)
	}
	if a.modular() {
		c.Part("modules", a.modulesState)
	}
	for i, s := range a.samplers {
		c.Part("sampler"+strconv.Itoa(i), s.state)
	}
	c.Part("starts", func(c *state.Codec) { a.starts.state(c, a.Plan, a.id) })
}
