package train

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/learn"
)

// An Order is all that an agent is told for a round.
type Order struct {
	Agent  int
	Models []*learn.Model // of each network as the last round left it; nil where there is none yet
	Starts []Start        // that have reached the agent's phase since its last round
	Parent int            // the network whose weights to start from, or learn.None
	Pace   float32        // the factor on the learning rate
}

// A Report is all that an agent tells of a round. It is valid until the agent's next round.
type Report struct {
	Models []*learn.Model // of the agent's own networks, in order
	Handed []Start        // for other agents
	Counts
	learn.Figures
}

// Counts counts experience. An exit is an episode that ends in a later phase, or in acceptance.
type Counts struct{ Steps, Episodes, Exits int64 }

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
	steps    int // ever taken

	// By learner.
	fresh []learn.Batch // experience that it has yet to learn from
	begun []bool        // it has had experience, or has inherited
	heirs []int

	pool   *pool.Pool
	gather *pool.Loop
	models []*learn.Model   // by network: the agent's own are live, the others frozen for the round
	actors []*formats.Actor // by network
	report Report
	mean   []float32 // of the actors
}

// NewAgent returns an agent that has yet to learn anything. The pool may be nil.
func NewAgent(p *Plan, id int, workers *pool.Pool) (*Agent, error) {
	a := &Agent{
		Plan: p, id: id, first: p.firstNetwork(id), starts: startBuffer{limit: p.Config.Starts}, pool: workers,
		models: make([]*learn.Model, len(p.Owner)), actors: make([]*formats.Actor, len(p.Owner)),
	}
	seed := uint64(p.Config.Seed)
	for net, owner := range p.Owner {
		if owner == id {
			setup := learn.Setup{
				Problem: p.Problem, Settings: &p.Config.Settings, Random: rng.New(rng.Derive(seed, "learner", net)), Pool: workers,
				Samplers: p.Config.Actors,
			}
			learner := p.newLearner(setup)
			a.learners, a.report.Models = append(a.learners, learner), append(a.report.Models, learner.Model())
		}
	}
	a.fresh, a.begun = make([]learn.Batch, len(a.learners)), make([]bool, len(a.learners))
	for i := range p.Config.Actors {
		s, err := newSampler(a, rng.Derive(rng.Derive(seed, "agent", id), "sampler", i))
		if err != nil {
			return nil, err
		}
		a.samplers = append(a.samplers, s)
	}
	a.gather = pool.NewLoop(func(i int) { a.samplers[i].err = a.samplers[i].gather() })
	return a, nil
}

// Round gathers experience and learns from it, in turn: lines 13 to 26 of Algorithm 2.
func (a *Agent) Round(order *Order) (*Report, error) {
	if err := a.begin(order); err != nil {
		return nil, err
	}
	return a.finish(order)
}

// begin does the first half of a round. Each cycle has two stages: gathering, then learning.
func (a *Agent) begin(order *Order) error {
	a.receive(order)
	return a.stages(0, a.Config.Cycles, order.Pace)
}

func (a *Agent) stages(from, to int, pace float32) (err error) {
	for stage := from; stage < to; stage++ {
		if stage%2 == 0 {
			err = a.collect()
		} else {
			err = a.learn(pace)
		}
		if err != nil {
			return a.locate(err)
		}
	}
	return nil
}

// finish does the second half of a round.
func (a *Agent) finish(order *Order) (*Report, error) {
	if err := a.stages(a.Config.Cycles, 2*a.Config.Cycles, order.Pace); err != nil {
		return nil, err
	}
	for _, m := range a.report.Models {
		if !nn.Finite(kernel.SumSquares(m.Actor.Weights)) {
			return nil, a.locate(errors.New("the actor's weights are not finite"))
		}
		if !nn.Finite(kernel.SumSquares(m.Critic)) {
			return nil, a.locate(errors.New("the critic's weights are not finite"))
		}
	}
	for _, s := range a.samplers {
		a.report.add(s.counts)
		a.report.Handed = append(a.report.Handed, s.handed...)
	}
	a.steps += int(a.report.Steps)
	return &a.report, nil
}

func (a *Agent) receive(order *Order) {
	for _, start := range order.Starts {
		a.starts.add(start)
	}
	if order.Parent != learn.None {
		a.learners[0].Adopt(order.Models[order.Parent])
	}
	if a.Config.Share > 0 {
		a.share(order.Models)
	}
	copy(a.models, order.Models)
	copy(a.models[a.first:], a.report.Models)
	for net, m := range a.models {
		if m != nil {
			a.actors[net] = &m.Actor
		}
	}
	a.report = Report{Models: a.report.Models, Handed: a.report.Handed[:0]}
	for _, s := range a.samplers {
		s.counts, s.handed = Counts{}, s.handed[:0]
	}
}

// collect has the samplers gather experience, and takes it.
func (a *Agent) collect() error {
	for i, learner := range a.learners {
		a.actors[a.first+i] = learner.Behaviour()
	}
	a.pool.Run(a.gather, len(a.samplers))
	for _, s := range a.samplers {
		if s.err != nil {
			return s.err
		}
		for i := range s.batches {
			a.fresh[i].Append(&s.batches[i])
			s.batches[i].Clear()
		}
	}
	if a.modular() && a.Config.Inherit {
		a.bequeath()
	}
	for i := range a.begun {
		a.begun[i] = a.begun[i] || a.fresh[i].Len() > 0
	}
	return nil
}

// learn has each learner take in its fresh experience, if there is enough.
func (a *Agent) learn(pace float32) error {
	for i, learner := range a.learners {
		fresh := &a.fresh[i]
		if fresh.Len() < a.enough() {
			continue
		}
		figures, err := learner.Learn(fresh, a.models, pace)
		if fresh.Clear(); err != nil {
			return err
		}
		if figures.Updates > 0 {
			figures.Updates += a.report.Updates
			a.report.Figures = figures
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
	c.Int("steps", &a.steps, 0, math.MaxInt)
	for i, learner := range a.learners {
		c.Part("learner"+strconv.Itoa(i), learner.State)
	}
	if a.modular() {
		c.Part("modules", a.modulesState)
	}
	for i, s := range a.samplers {
		c.Part("sampler"+strconv.Itoa(i), s.state)
	}
	c.Part("starts", func(c *state.Codec) { a.starts.state(c, a.Plan, a.id) })
}
