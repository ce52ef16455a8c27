package cluster

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/pool"
	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/setup"
)

// Agents are saved, which empties their journals, once saveEvery has passed and so has workPerSave
// times what the last saving took; or else when the journals hold about journalSize bytes.
const (
	saveEvery   = 5 * time.Second
	workPerSave = 50
	journalSize = 1 << 30
)

// mostLosses is how often in a row a round may lose a worker, beyond the number that it began with.
const mostLosses = 10

// Options are the settings of a coordinator.
type Options struct {
	Release string
	Program bool          // the environment is from --env-cmd
	Lease   time.Duration // how long a silent worker keeps its agents
	Wait    time.Duration // how long to go without any worker
	Pool    *pool.Pool    // on which to finish the last round if no worker is left; may be nil
}

// An Executor is an [train.Executor] of workers on other machines.
type Executor struct {
	Options
	plan       *setup.Plan
	membership *membership
	close      func()

	stopping context.Context // is cancelled when the run is to stop after this round
	stop     context.CancelCauseFunc

	remotes []*remote
	slots   []*slot        // by agent
	models  []*learn.Model // by network, as last reported. A model never changes, so its address is its version.

	rounds           int64
	out, back, moved atomic.Int64 // as in Traffic
	saveAt           time.Time
	backAtSave       int64
}

// A slot is what the executor knows of an agent: enough to bring it up to date on any worker.
type slot struct {
	agent   int
	needs   []setup.Need    // by network
	saved   []formats.Field // its state before the journal; nil for a new agent
	journal []entry
	report  *train.Report // of the last order carried out
	toSave  bool

	remote   *remote // that holds it; nil if none does
	loaded   bool    // the remote has been given the saved state
	done     int     // how much of the journal the remote has carried out
	activity float64
}

// An entry is an order, with the models of its round.
type entry struct {
	round  int64
	order  formats.ClusterOrder
	models []*learn.Model
}

// Start announces a run on the server, and waits for its first worker. The run must use the context
// that is returned: the executor cancels that, with the cause, if it is left without workers.
func Start(ctx context.Context, server *Server, plan *setup.Plan, options Options) (*Executor, context.Context, error) {
	job, err := newJob(plan, options)
	if err != nil {
		return nil, nil, err
	}
	c := newExecutor(plan, &membership{Server: server, job: job, term: options.Lease, changed: make(chan struct{}, 1)}, options)
	c.stopping, c.stop = context.WithCancelCause(ctx)

	var keeper sync.WaitGroup
	open, cancel := context.WithCancel(context.WithoutCancel(ctx))
	keeper.Go(func() { c.membership.keep(open) })
	c.close = func() { cancel(); keeper.Wait() }
	if !c.awaitWorker() {
		c.Close()
		return nil, nil, context.Cause(c.stopping)
	}
	return c, c.stopping, nil
}

func newExecutor(plan *setup.Plan, r *membership, options Options) *Executor {
	c := &Executor{Options: options, plan: plan, membership: r, models: make([]*learn.Model, len(plan.Owner)), saveAt: time.Now().Add(saveEvery)}
	for id := range plan.Agents() {
		c.slots = append(c.slots, &slot{agent: id, needs: plan.Needs(id), activity: 1})
	}
	return c
}

// Close removes all that the run has stored on the server, which frees its workers.
func (c *Executor) Close() {
	c.close()
	c.stop(nil)
}

// Traffic counts the bytes of the messages between a coordinator and its workers.
type Traffic struct {
	Rounds    int64
	Out, Back int64 // orders and reports, with their models
	States    int64 // saved agents, both ways
}

// Traffic returns what has been sent so far.
func (c *Executor) Traffic() Traffic {
	return Traffic{c.rounds, c.out.Load(), c.back.Load(), c.moved.Load()}
}

// Work implements [train.Executor]. A round that has begun is finished, whatever the context says.
func (c *Executor) Work(_ context.Context, reports []*train.Report, orders []*train.Order) error {
	if !time.Now().Before(c.saveAt) || c.back.Load()-c.backAtSave > journalSize {
		if err := c.saveAll(); err != nil {
			return err
		}
	}
	if err := c.rearrange(); err != nil {
		return err
	}
	c.record(orders)
	if err := c.settle(); err != nil {
		return err
	}
	for i, order := range orders {
		reports[i] = c.slots[order.Agent].report
		for j, net := range networksOf(c.plan, order.Agent) {
			c.models[net] = reports[i].Models[j]
		}
	}
	return nil
}

// record adds the orders of a new round to the journals.
func (c *Executor) record(orders []*train.Order) {
	c.rounds++
	for _, order := range orders {
		for net, m := range order.Models {
			if m != nil && c.models[net] == nil { // it comes from a checkpoint
				c.models[net] = new(learn.Model)
				c.models[net].CopyFrom(m)
			}
		}
	}
	models := slices.Clone(c.models)
	for _, p := range c.slots {
		if p.remote != nil {
			p.activity *= 1 - activityRate
		}
	}
	for _, order := range orders {
		p := c.slots[order.Agent]
		p.journal = append(p.journal, entry{c.rounds, packOrder(order), models})
		p.activity = min(1, p.activity+activityRate)
	}
}

// Save implements [train.Executor].
func (c *Executor) Save(context.Context) ([][]formats.Field, error) {
	if err := c.saveAll(); err != nil {
		return nil, err
	}
	saved := make([][]formats.Field, len(c.slots))
	for id, p := range c.slots {
		saved[id] = p.saved
	}
	return saved, nil
}

// Load implements [train.Executor]. An agent goes to a worker with its first order.
func (c *Executor) Load(_ context.Context, saved [][]formats.Field) error {
	for id, p := range c.slots {
		p.saved = saved[id]
	}
	return nil
}

func (c *Executor) saveAll() error {
	began := time.Now()
	for _, p := range c.slots {
		p.toSave = len(p.journal) > 0
	}
	err := c.settle()
	// The cap keeps a saving that had to wait for workers from putting off the next for long.
	c.saveAt = time.Now().Add(min(max(saveEvery, workPerSave*time.Since(began)), workPerSave*saveEvery))
	c.backAtSave = c.back.Load()
	return err
}

// settle has every journal carried out, and saves the agents that are marked for it. The agents of
// a worker that is lost on the way go to others.
func (c *Executor) settle() error {
	for losses := -len(c.remotes); ; losses++ {
		c.place()
		c.shareOutIdle()
		errs := make([]error, len(c.remotes))
		var calls sync.WaitGroup
		for i, h := range c.remotes {
			slots := c.slotsOf(h)
			calls.Go(func() { errs[i] = c.drive(h, slots) })
		}
		calls.Wait()

		var loss error
		for i, err := range errs {
			if _, final := errors.AsType[*failure](err); final || err != nil && c.remotes[i].link == nil {
				return err
			} else if err != nil {
				c.remotes[i].link.cut(err)
				loss = cmp.Or(context.Cause(c.remotes[i].link.ctx), err)
			}
		}
		if loss == nil {
			return nil
		}
		if losses >= mostLosses {
			c.stop(fault.Failure("workers keep being lost in the same round; the last because %w", loss).
				WithHint("see what the workers and the server print"))
			for _, h := range c.remotes {
				h.dismiss(loss)
			}
			c.remotes = append(c.remotes, c.localFallback())
		}
	}
}
