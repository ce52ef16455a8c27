package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/nats-io/nats.go/jetstream"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/kernel"
)

// A membership keeps a run's store open, and knows which workers hold a lease in it.
type membership struct {
	*Server
	job  *formats.ClusterJob
	term time.Duration

	mu      sync.Mutex
	links   []*link // in the order of joining
	refusal string  // of the last worker that would not join
	trouble error   // why there is no store, if there is none
	changed chan struct{}
}

// A link is the coordinator's hold on a worker, for the life of one lease.
type link struct {
	*connection
	key   string
	ctx   context.Context // is cancelled when the worker is lost
	cut   context.CancelCauseFunc
	self  atomic.Pointer[formats.ClusterWorker]
	heard time.Time
}

var errLeft = errors.New("it asked to leave")

// keep opens a store, and another whenever that is lost, until the context is cancelled. It first
// clears away those of coordinators that were killed.
func (r *membership) keep(ctx context.Context) {
	for _, id := range r.stores(ctx) {
		_ = (&store{Server: r.Server, id: id}).open(ctx) // which removes it if it is abandoned
	}
	for {
		err := r.preside(ctx, &store{Server: r.Server, id: newID(), term: r.term})
		r.update(func() { r.trouble = err })
		if !pause(ctx) {
			return
		}
	}
}

func (r *membership) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// preside makes a store and follows its leases, until the coordinator's own is lost.
func (r *membership) preside(ctx context.Context, s *store) (err error) {
	defer s.remove(ctx)
	ctx, cancel := context.WithCancelCause(ctx)
	defer func() { cancel(fmt.Errorf("the run's store on the server was lost: %w", err)) }()
	own, err := s.create(ctx)
	if err != nil {
		return err
	}
	go func() {
		for pause(ctx) {
			if err := own.renew(ctx, nil); err != nil {
				cancel(fmt.Errorf("the coordinator's lease was lost: %w", err))
			}
		}
	}()
	if _, err := s.post(ctx, jobKey, formats.ClusterMessage{Job: r.job}); err != nil {
		return err
	}
	renewals, err := s.leases.Watch(ctx, workerKey+"*", jetstream.IgnoreDeletes())
	if err != nil {
		return err
	}
	r.update(func() { r.trouble = nil })

	known := map[string]*link{} // by key, lost or not; nil for a worker that would not join
	for ticks := time.Tick(tick); ; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case entry, open := <-renewals.Updates():
			if !open {
				return errors.New("the server stopped delivering")
			}
			if entry != nil {
				err = r.hear(ctx, s, known, entry)
			}
			if err != nil {
				return err
			}
		case <-ticks:
			for _, l := range r.present() {
				if time.Since(l.heard) < s.term {
					continue
				}
				if err := s.checkLease(ctx, l.key); err != nil { // the server's clock decides
					l.cut(err)
				}
			}
		}
	}
}

// hear takes in the renewal of a worker's lease.
func (r *membership) hear(ctx context.Context, s *store, known map[string]*link, entry jetstream.KeyValueEntry) (err error) {
	self := readWorker(entry)
	if l, met := known[entry.Key()]; met {
		if l != nil {
			l.heard = time.Now()
			l.self.Store(self)
		}
		return nil
	}
	if self.Refusal != "" {
		known[entry.Key()] = nil
		refusal := fmt.Sprintf("worker %s cannot join: %s", self.Name, self.Refusal)
		r.note("%s", refusal)
		r.update(func() { r.refusal = refusal })
		return nil
	}
	l, id := &link{key: entry.Key(), heard: time.Now()}, strings.TrimPrefix(entry.Key(), workerKey)
	l.self.Store(self)
	l.ctx, l.cut = context.WithCancelCause(ctx)
	if l.connection, err = s.dial(l.ctx, callKey+id, replyKey+id); err != nil {
		return err
	}
	// Deleting the lease tells the worker. Should that fail, so will the coordinator's own lease.
	context.AfterFunc(l.ctx, func() { _ = s.leases.Delete(ctx, l.key) })
	known[l.key] = l
	r.note("worker %s joined with %s", self.Name, equipment(self))
	r.update(func() { r.links = append(r.links, l) })
	return nil
}

// readWorker reads a lease. One that cannot be read counts as a refusal.
func readWorker(entry jetstream.KeyValueEntry) *formats.ClusterWorker {
	m, err := formats.ReadClusterMessage("its lease", entry.Value())
	if err == nil && (m.Worker == nil || m.Worker.Cores < 1) {
		err = errors.New("its lease describes no worker")
	}
	if err != nil {
		return &formats.ClusterWorker{Name: strings.TrimPrefix(entry.Key(), workerKey), Cores: 1, Refusal: err.Error()}
	}
	return m.Worker
}

func equipment(w *formats.ClusterWorker) string {
	cores := english.Plural(w.Cores, "core", "")
	if w.Kernels != kernel.Name() {
		return fmt.Sprintf("%s; it has the %s kernels, and the coordinator %s", cores, w.Kernels, kernel.Name())
	}
	return cores
}

// present returns the workers that have joined, and are not known to be lost.
func (r *membership) present() []*link {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.links = slices.DeleteFunc(r.links, func(l *link) bool { return l.ctx.Err() != nil })
	return slices.Clone(r.links)
}

// absence says why there has been no worker for some time.
func (r *membership) absence(wait time.Duration) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case !r.conn.IsConnected():
		return fault.Failure("there has been no connection to %s for %s", r.name, wait).WithHint("--cluster-wait allows more time")
	case r.trouble != nil:
		return fault.Failure("cannot keep the run on %s: %w", r.name, r.trouble).
			WithHint("a run needs three JetStream streams, stored in memory")
	case r.refusal != "":
		return fault.Failure("no worker joined within %s; %s", wait, r.refusal)
	}
	return fault.Failure("no worker joined within %s", wait).
		WithHint("start one with parmod-train worker --cluster %s, or raise --cluster-wait", r.name)
}

// exchange sends a call and awaits the reply. It also returns their sizes.
func (l *link) exchange(call *formats.ClusterCall) (_ *formats.ClusterReply, out, back int, err error) {
	if out, err = l.send(l.ctx, formats.ClusterMessage{Call: call}); err != nil {
		return nil, 0, 0, err
	}
	m, back, err := l.receive(l.ctx)
	if err != nil {
		return nil, 0, 0, err
	}
	if m.Reply == nil {
		return nil, 0, 0, errors.New("it sent something other than a reply")
	}
	return m.Reply, out, back, nil
}
