package train

import (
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
	"parmod/internal/learn/goal"
	"parmod/internal/train/explore"
	"parmod/internal/train/route"
	"parmod/internal/train/setup"
	"parmod/internal/train/starts"
)

// An Order is all that an agent is told for a round.
type Order struct {
	Agent     int
	Models    []*learn.Model // of each network as the last round left it; nil where there is none yet
	Starts    []Start        // that have reached the agent's phase since its last round
	Parent    int            // the network whose weights to start from, or learn.None
	RateScale float32        // the factor on the learning rate
	Weight    float32        // of the environment's reward, under --optimize
	// Directions are empty unless the plan has routes.
	Directions route.Directions
}

// A Start is a state of the product from which an episode can begin.
type Start = starts.Start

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
	*setup.Plan
	id       int
	first    int // the index of its first network; the others follow
	learners []learn.Learner
	samplers []*sampler
	starts   starts.Buffer
	quota    starts.Quota
	steps    int              // ever taken
	search   *explore.Search  // nil unless the settings ask for one
	parties  []*explore.Party // of the samplers

	// By learner.
	fresh  []learn.Batch // experience that it has yet to learn from
	begun  []bool        // it has had experience, or has inherited
	warmed []int
	copies []formats.Actor // by which to act while it learns

	rateScale  float32
	learnErr   error
	directions route.Directions
	weight     float32         // as in the order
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
func NewAgent(p *setup.Plan, id int, workers *pool.Pool) (*Agent, error) {
	if p.HasSkills() && p.Skills() == nil {
		return nil, errors.New("the run has no skills to start from")
	}
	a := &Agent{
		Plan: p, id: id, first: p.FirstNetwork(id), starts: starts.Buffer{Limit: p.Config.Starts}, pool: workers, search: p.NewSearch(),
		models: make([]*learn.Model, len(p.Owner)), actors: make([]*formats.Actor, len(p.Owner)),
	}
	seed := uint64(p.Config.Seed)
	for net, owner := range p.Owner {
		if owner == id {
			learner := p.NewLearner(net, a.learnerSetup(rng.Derive(seed, "learner", net)))
			p.TakeOver(net, learner)
			a.learners, a.own = append(a.learners, learner), append(a.own, learner.Model())
		}
	}
	a.fresh, a.begun = make([]learn.Batch, len(a.learners)), make([]bool, len(a.learners))
	a.copies = make([]formats.Actor, len(a.learners))
	a.gather = pool.NewLoop(func(i int) {
		if i < len(a.samplers) {
			a.samplers[i].err = a.samplers[i].gather()
		} else {
			a.learnErr = a.learn()
		}
	})
	return a, a.makeSamplers()
}

func (a *Agent) makeSamplers() (err error) {
	p, purpose := a.samplersPlan(), "sampler"
	if a.together() {
		purpose = "together"
	}
	a.samplers, a.parties = make([]*sampler, p.Config.Actors), make([]*explore.Party, p.Config.Actors)
	for i := range a.samplers {
		if a.samplers[i], err = newSampler(p, a, i, rng.Derive(rng.Derive(uint64(p.Config.Seed), "agent", a.id), purpose, i)); err != nil {
			return err
		}
		a.parties[i] = a.samplers[i].party
	}
	return nil
}

// learnerSetup returns what one of the agent's learners is made from.
func (a *Agent) learnerSetup(seed uint64) learn.Setup {
	s := learn.Setup{Problem: a.Problem, Settings: &a.Config.Settings, Random: rng.New(seed), Pool: a.pool, Samplers: a.Config.Actors, Bonus: a.bonus}
	if a.Algorithm.OffPolicy {
		s.Pool = a.pool.ForBriefTasks()
	}
	return s
}

// bonus is the [learn.Bonus] of the search, and of the environment's reward at its present weight.
func (a *Agent) bonus(c *learn.Clue) (reward, patience float32) {
	if a.search != nil {
		reward, patience = a.search.Bonus(c)
	}
	return reward + float32(a.weight*c.Return), patience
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
		a.report.Attempts = append(a.report.Attempts, s.pursuit.Take()...)
	}
	a.steps += int(a.report.Steps)
	return &a.report, a.split()
}

func (a *Agent) receive(order *Order) {
	a.quota.Admit(&a.starts, order.Starts, order.Directions.Flow)
	if order.Parent != learn.None {
		a.learners[0].Adopt(order.Models[order.Parent])
	}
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
	a.directions, a.weight = order.Directions, order.Weight
	for _, s := range a.samplers {
		s.counts, s.evidence, s.handed = Counts{}, Evidence{}, s.handed[:0]
	}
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
	if learner, ok := a.learners[0].(*goal.Learner); ok && c.Loading() && c.Has("trainer.steps") { // of version 4; its episodes start afresh
		c.Int("trainer.steps", &a.steps, 0, math.MaxInt)
		c.Part("trainer.learner", func(c *state.Codec) { learner.OlderState(c, a.Config.Envs) })
		c.Retire("trainer")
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
	if c.Retire("renewal", "chart"); a.search != nil {
		c.Optional("search", func(c *state.Codec) { a.search.State(c, a.samplers[0].StartCheck(a.id)) })
	}
	if a.modular() {
		c.Part("modules", a.modulesState)
	} else if a.overlaps() {
		c.Part("fresh", func(c *state.Codec) { a.fresh[0].State(c, a.ProblemOf(a.first)) })
	}
	for i, s := range a.samplers {
		c.Part("sampler"+strconv.Itoa(i), s.state)
	}
	c.Part("starts", func(c *state.Codec) { a.starts.State(c, a.StartCheck(a.id)) })
}
