package cluster

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"

	"parmod/formats"
)

const (
	// An agent's activity is the share of recent rounds in which it had an order. This is the weight of
	// the last round in it.
	activityRate = 0.05
	// leastGain is the activity by which a move must improve the balance, so that none is soon undone.
	leastGain = 0.5
)

// refreshRemotes brings the list of remotes up to date with the membership.
func (c *Executor) refreshRemotes() {
	c.remotes = slices.DeleteFunc(c.remotes, func(h *remote) bool {
		if h.link == nil || h.link.ctx.Err() == nil {
			return false
		}
		if why := context.Cause(h.link.ctx); errors.Is(why, errLeft) {
			c.membership.note("worker %s left", h.Name)
		} else {
			c.membership.note("worker %s is lost, with %s: %v", h.Name, english.Plural(len(c.slotsOf(h)), "phase", ""), why)
		}
		for _, p := range c.slotsOf(h) {
			p.assign(nil)
		}
		return true
	})
	for _, l := range c.membership.present() {
		at := slices.IndexFunc(c.remotes, func(h *remote) bool { return h.link == l })
		if at < 0 {
			at, c.remotes = len(c.remotes), append(c.remotes, &remote{link: l, models: make([]holding, len(c.models))})
		}
		h := c.remotes[at]
		if h.ClusterWorker = *l.self.Load(); h.Leaving && len(c.slotsOf(h)) == 0 {
			h.dismiss(errLeft)
		}
	}
}

// assign gives an agent to a remote, or to none. It will start from its saved state.
func (p *slot) assign(h *remote) {
	if p.remote != nil {
		p.remote.drop = append(p.remote.drop, p.agent)
	}
	p.remote, p.loaded, p.done = h, false, 0
}

func (c *Executor) slotsOf(h *remote) (slots []*slot) {
	for _, p := range c.slots {
		if p.remote == h {
			slots = append(slots, p)
		}
	}
	return slots
}

// load returns a remote's work for each core, were it given some more activity.
func (c *Executor) load(h *remote, more float64) float64 {
	for _, p := range c.slots {
		if p.remote == h {
			more += p.activity
		}
	}
	return more / float64(h.Cores)
}

// leastLoaded returns the remote that can best take on some activity, or nil if none can. Between equals it
// takes the one that other runs use least. A remote that is leaving, but has this round to do anyway,
// is the last resort: it would otherwise be kept waiting along with the run.
func (c *Executor) leastLoaded(activity float64) *remote {
	willing := slices.DeleteFunc(slices.Clone(c.remotes), func(h *remote) bool { return h.Leaving })
	if len(willing) == 0 {
		if at := slices.IndexFunc(c.slots, func(p *slot) bool { return p.remote != nil }); at >= 0 {
			return c.slots[at].remote
		}
		return nil
	}
	return slices.MinFunc(willing, func(a, b *remote) int {
		return cmp.Or(cmp.Compare(c.load(a, activity), c.load(b, activity)), cmp.Compare(a.Agents, b.Agents))
	})
}

// awaitWorker reports whether there is a remote that can take on an agent, once one has had time to
// join. If there is none, the run is stopping.
func (c *Executor) awaitWorker() bool {
	for deadline := time.After(c.Wait); ; {
		if c.refreshRemotes(); c.leastLoaded(1) != nil {
			return true
		}
		select {
		case <-c.membership.changed:
			if len(c.membership.present()) > 0 {
				time.Sleep(tick + tick/2) // for the others to see the run, lest one worker get all of a long round
			}
		case <-c.stopping.Done():
			return false
		case <-deadline:
			c.stop(c.membership.absence(c.Wait))
		}
	}
}

// place finds a remote for each agent that has orders and none.
func (c *Executor) place() {
	unplaced := func(p *slot) bool { return p.remote == nil && len(p.journal) > 0 }
	if c.refreshRemotes(); slices.ContainsFunc(c.slots, unplaced) && !c.awaitWorker() {
		c.remotes = append(c.remotes, c.localFallback())
	}
	for _, p := range c.slots {
		if unplaced(p) {
			p.assign(c.leastLoaded(p.activity))
		}
	}
}

// localFallback returns a remote in this process. With it a run that is stopping can end its round, and so
// leave a checkpoint that lacks nothing.
func (c *Executor) localFallback() *remote {
	c.membership.note("no worker is left; catching up here, to save the run")
	return &remote{
		local: newHost(c.plan, c.Pool), models: make([]holding, len(c.models)), calibrated: true,
		ClusterWorker: formats.ClusterWorker{Name: "the coordinator", Cores: 1},
	}
}

// rearrange takes agents from the workers that are leaving, or that have more than their share.
// They are saved first, so that no round is done twice, and are placed again with their next order.
func (c *Executor) rearrange() error {
	c.refreshRemotes()
	var moving []*slot
	for _, p := range c.slots {
		if p.remote != nil && p.remote.Leaving {
			moving = append(moving, p)
		}
	}
	if len(moving) == 0 {
		moving = c.surplus()
	}
	if len(moving) == 0 {
		return nil
	}
	for _, p := range moving {
		p.toSave = len(p.journal) > 0
	}
	if err := c.settle(); err != nil {
		return err
	}
	for _, p := range moving {
		p.assign(nil)
	}
	return nil
}

// surplus returns the agents that would be better off on other remotes. It tries out each move, so
// that the next is judged in the light of it, and then takes them all back.
func (c *Executor) surplus() (moving []*slot) {
	for _, p := range slices.Backward(c.slots) {
		from := p.remote
		if from == nil || p.activity < leastGain {
			continue
		}
		if to := c.leastLoaded(p.activity); c.load(to, p.activity+leastGain) < c.load(from, 0) {
			p.remote, moving = to, append(moving, p)
			defer func() { p.remote = from }()
		}
	}
	return moving
}
