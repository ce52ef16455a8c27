package cluster

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/env"
	remoteenv "parmod/internal/env/remote"
	"parmod/internal/train/setup"
)

// WorkerOptions are the settings of a worker.
type WorkerOptions struct {
	Name    string // for people
	Release string
	Cores   int
	Idle    time.Duration // after this long without a run, the worker ends; 0 for never
	// Program starts the environment of a run whose coordinator has --env-cmd, given the
	// propositions of the run's task. It may be nil.
	Program func(propositions []string) (env.Source, error)
}

type worker struct {
	*Server
	WorkerOptions
	leaving <-chan struct{}
	agents  atomic.Int64 // held, for all runs together
}

// Serve works for every run on the server. Once the context is cancelled it waits for the
// coordinators to take back their agents, and returns the cause.
func Serve(ctx context.Context, server *Server, options WorkerOptions) error {
	w := &worker{Server: server, WorkerOptions: options, leaving: ctx.Done()}
	w.note("worker %s is waiting for runs at %s", w.Name, w.name)
	var (
		runs     sync.WaitGroup
		attended sync.Map // the ids of their stores
	)
	defer runs.Wait()
	for busy := time.Now(); ; {
		for _, id := range w.stores(ctx) {
			if _, already := attended.LoadOrStore(id, true); !already {
				runs.Go(func() {
					defer attended.Delete(id)
					w.attend(context.WithoutCancel(ctx), &store{Server: server, id: id})
				})
			}
		}
		for range attended.Range {
			busy = time.Now()
		}
		switch {
		case !pause(ctx):
			return context.Cause(ctx)
		case w.conn.IsClosed():
			return w.explain(cmp.Or(w.conn.LastError(), nats.ErrConnectionClosed))
		case w.Idle > 0 && time.Since(busy) > w.Idle+tick:
			w.note("there has been no run for %s", w.Idle)
			return nil
		}
	}
}

// attend takes part in a run until that ends or the worker's lease does. A store that cannot be
// opened is being made or removed, and is looked at again on the next tick.
func (w *worker) attend(ctx context.Context, s *store) {
	if s.open(ctx) != nil {
		return
	}
	entry, err := s.mail.Get(ctx, jobKey)
	if err != nil {
		return
	}
	var plan *setup.Plan
	var source env.Source
	m, _, refusal := s.read(ctx, entry)
	switch {
	case refusal != nil && fault.Status(refusal) != fault.StatusBadInput:
		return // it was not delivered
	case refusal == nil && m.Job == nil:
		refusal = errors.New("the run has no job")
	case refusal == nil:
		plan, source, refusal = w.planFor(m.Job)
	}

	ctx, cancel := context.WithCancelCause(ctx)
	id, self := newID(), formats.ClusterWorker{Name: w.Name, Kernels: kernel.Name(), Cores: w.Cores}
	var work sync.WaitGroup
	if refusal != nil {
		self.Refusal = refusal.Error()
		w.note("cannot join run %s: %v", s.id, refusal)
	} else {
		defer source.Close()
		w.note("joined run %s", s.id)
		h := w.hostFor(ctx, s, plan, source)
		defer h.pool.Close()
		work.Go(func() { cancel(w.answerCalls(ctx, s, id, h)) })
		if program, ok := source.(*remoteenv.Program); ok {
			if desk, err := s.conn.SubscribeSync(s.conn.NewInbox()); err == nil {
				self.Desk = desk.Subject
				work.Go(func() { s.lend(ctx, desk, program) })
			}
		}
	}
	cancel(w.hold(ctx, &lease{store: s, key: workerKey + id}, self))
	work.Wait()
	if refusal == nil {
		w.note("left run %s%s", s.id, w.reason(ctx, s))
	}
}

// hold renews the worker's lease, for as long as that and the coordinator's last.
func (w *worker) hold(ctx context.Context, own *lease, self formats.ClusterWorker) error {
	for {
		self.Agents, self.Leaving = int(w.agents.Load()), w.isLeaving()
		value, err := formats.ClusterMessage{Worker: &self}.Bytes()
		if err == nil {
			err = own.renew(ctx, value)
		}
		if err == nil {
			err = own.checkLease(ctx, coordinatorKey)
		}
		if err != nil || self.Leaving && self.Refusal != "" || !pause(ctx) {
			return err
		}
	}
}

func (w *worker) isLeaving() bool {
	select {
	case <-w.leaving:
		return true
	default:
		return false
	}
}

// reason returns why the worker is out of a run, as the end of a sentence.
func (w *worker) reason(ctx context.Context, s *store) string {
	switch {
	case w.isLeaving():
		return ""
	case !w.conn.IsConnected():
		return ": there is no connection"
	case s.checkLease(context.WithoutCancel(ctx), coordinatorKey) != nil:
		return ", which is gone"
	}
	return ": " + context.Cause(ctx).Error()
}

func (w *worker) hostFor(ctx context.Context, s *store, plan *setup.Plan, source env.Source) *host {
	program, ok := source.(*remoteenv.Program)
	if !ok {
		return newHost(plan, pool.New(w.Cores))
	}
	h := newHost(plan, pool.NewWaiting(w.Cores))
	h.borrow = s.borrower(ctx, program)
	return h
}

func (w *worker) answerCalls(ctx context.Context, s *store, id string, h *host) error {
	connection, err := s.dial(ctx, replyKey+id, callKey+id)
	if err != nil {
		return err
	}
	defer func() { w.agents.Add(-int64(len(h.agents))) }()
	for {
		m, _, err := connection.receive(ctx)
		if err != nil {
			return err
		}
		if m.Call == nil {
			return errors.New("it was sent something other than a call")
		}
		held := len(h.agents)
		reply := h.answer(m.Call)
		w.agents.Add(int64(len(h.agents) - held))
		if _, err := connection.send(ctx, formats.ClusterMessage{Reply: reply}); err != nil {
			return err
		}
	}
}
