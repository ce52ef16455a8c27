package cluster

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync"

	"github.com/dustin/go-humanize/english"
	"github.com/nats-io/nats.go"

	"parmod/formats"
	remoteenv "parmod/internal/env/remote"
)

// This file puts a worker that has no phase to use: it runs processes of the environment for one that has.

// The ends of the subjects of a tunnel to a lent process.
const requestsSuffix, repliesSuffix = ".requests", ".replies"

// shareOutIdle gives each idle worker to the one that has the most agents for each core.
func (c *Executor) shareOutIdle() {
	var busy, idle []*remote
	for _, h := range c.remotes {
		switch h.lenders = nil; {
		case h.link == nil:
		case len(c.slotsOf(h)) > 0:
			busy = append(busy, h)
		case h.Desk != "" && h.Agents == 0 && !h.Leaving:
			idle = append(idle, h)
		}
	}
	need := func(h *remote) float64 {
		cores := h.Cores
		for _, l := range h.lenders {
			cores += l.Cores
		}
		return float64(len(c.slotsOf(h))) / float64(cores)
	}
	for i := 0; i < len(idle) && len(busy) > 0; i++ {
		h := slices.MaxFunc(busy, func(a, b *remote) int { return cmp.Compare(need(a), need(b)) })
		h.lenders = append(h.lenders, formats.ClusterLender{Desk: idle[i].Desk, Cores: idle[i].Cores})
	}
}

// lend starts a process of the program for each request at a desk, until the context ends. The command is this
// worker's own.
func (s *store) lend(ctx context.Context, desk *nats.Subscription, program *remoteenv.Program) {
	var loans sync.WaitGroup
	defer loans.Wait()
	defer desk.Unsubscribe() //nolint:errcheck // a borrower then meets silence
	for {
		request, err := desk.NextMsgWithContext(ctx)
		if err != nil {
			return
		}
		loans.Go(func() {
			t := s.tunnel(ctx, request.Reply+requestsSuffix, request.Reply+repliesSuffix)
			defer t.Close()
			process, err := program.Lend()
			if err != nil {
				return
			}
			context.AfterFunc(t.ctx, func() { _ = process.Close() })
			defer process.Close()
			// Whichever way a copy fails, the borrower learns of it by the tunnel's end.
			go func() { _, _ = io.Copy(process, t); t.end(nil) }()
			if t.send(nil) == nil {
				_, _ = io.Copy(t, process)
			}
		})
	}
}

// borrower returns what has a program use some lenders, for as long as the context lasts.
func (s *store) borrower(ctx context.Context, program *remoteenv.Program) func([]formats.ClusterLender) {
	borrowed := 0
	return func(offers []formats.ClusterLender) {
		var lenders []remoteenv.Lender
		for _, offer := range offers {
			lenders = append(lenders, remoteenv.Lender{Name: offer.Desk, Processes: offer.Cores, Start: func() io.ReadWriteCloser {
				inbox := s.conn.NewInbox()
				t := s.tunnel(ctx, inbox+repliesSuffix, inbox+requestsSuffix)
				if err := s.conn.PublishRequest(offer.Desk, inbox, nil); err != nil {
					t.end(err)
				}
				return t
			}})
		}
		if now := program.Borrow(lenders); now != borrowed {
			borrowed = now
			s.note("run %s has %s on other workers", s.id, english.Plural(now, "process", "processes"))
		}
	}
}
