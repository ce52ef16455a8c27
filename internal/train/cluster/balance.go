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
	// An agent's duty is the share of recent rounds in which it had an order. This is the weight of
	// the last round in it.
	dutyRate = 0.05
	// leastGain is the duty by which a move must improve the balance, so that none is soon undone.
	leastGain = 0.5
)

// muster brings the list of hands up to date with the roster.
func (c *Crew) muster() {
	c.hands = slices.DeleteFunc(c.hands, func(h *hand) bool {
		if h.link == nil || h.link.ctx.Err() == nil {
			return false
		}
		if why := context.Cause(h.link.ctx); errors.Is(why, errLeft) {
			c.roster.note("worker %s left", h.Name)
		} else {
			c.roster.note("worker %s is lost, with %s: %v", h.Name, english.Plural(len(c.postsOf(h)), "phase", ""), why)
		}
		for _, p := range c.postsOf(h) {
			p.assign(nil)
		}
		return true
	})
	for _, l := range c.roster.present() {
		at := slices.IndexFunc(c.hands, func(h *hand) bool { return h.link == l })
		if at < 0 {
			at, c.hands = len(c.hands), append(c.hands, &hand{link: l, models: make([]holding, len(c.models))})
		}
		h := c.hands[at]
		if h.ClusterWorker = *l.self.Load(); h.Leaving && len(c.postsOf(h)) == 0 {
			h.dismiss(errLeft)
		}
	}
}

// assign gives an agent to a hand, or to none. It will start from its saved state.
func (p *post) assign(h *hand) {
	if p.hand != nil {
		p.hand.drop = append(p.hand.drop, p.agent)
	}
	p.hand, p.loaded, p.done = h, false, 0
}

func (c *Crew) postsOf(h *hand) (posts []*post) {
	for _, p := range c.posts {
		if p.hand == h {
			posts = append(posts, p)
		}
	}
	return posts
}

// strain returns a hand's work for each core, were it given some more duty.
func (c *Crew) strain(h *hand, more float64) float64 {
	for _, p := range c.posts {
		if p.hand == h {
			more += p.duty
		}
	}
	return more / float64(h.Cores)
}

// freest returns the hand that can best take on some duty, or nil if none can. Between equals it
// takes the one that other runs use least. A hand that is leaving, but has this round to do anyway,
// is the last resort: it would otherwise be kept waiting along with the run.
func (c *Crew) freest(duty float64) *hand {
	willing := slices.DeleteFunc(slices.Clone(c.hands), func(h *hand) bool { return h.Leaving })
	if len(willing) == 0 {
		if at := slices.IndexFunc(c.posts, func(p *post) bool { return p.hand != nil }); at >= 0 {
			return c.posts[at].hand
		}
		return nil
	}
	return slices.MinFunc(willing, func(a, b *hand) int {
		return cmp.Or(cmp.Compare(c.strain(a, duty), c.strain(b, duty)), cmp.Compare(a.Agents, b.Agents))
	})
}

// awaitWorker reports whether there is a hand that can take on an agent, once one has had time to
// join. If there is none, the run is stopping.
func (c *Crew) awaitWorker() bool {
	for deadline := time.After(c.Wait); ; {
		if c.muster(); c.freest(1) != nil {
			return true
		}
		select {
		case <-c.roster.changed:
			if len(c.roster.present()) > 0 {
				time.Sleep(tick + tick/2) // for the others to see the run, lest one worker get all of a long round
			}
		case <-c.stopping.Done():
			return false
		case <-deadline:
			c.stop(c.roster.absence(c.Wait))
		}
	}
}

// place finds a hand for each agent that has orders and none.
func (c *Crew) place() {
	homeless := func(p *post) bool { return p.hand == nil && len(p.journal) > 0 }
	if c.muster(); slices.ContainsFunc(c.posts, homeless) && !c.awaitWorker() {
		c.hands = append(c.hands, c.standIn())
	}
	for _, p := range c.posts {
		if homeless(p) {
			p.assign(c.freest(p.duty))
		}
	}
}

// standIn returns a hand in this process. With it a run that is stopping can end its round, and so
// leave a checkpoint that lacks nothing.
func (c *Crew) standIn() *hand {
	c.roster.note("no worker is left; catching up here, to save the run")
	return &hand{
		local: newHost(c.plan, c.Pool), models: make([]holding, len(c.models)), briefed: true,
		ClusterWorker: formats.ClusterWorker{Name: "the coordinator", Cores: 1},
	}
}

// rearrange takes agents from the workers that are leaving, or that have more than their share.
// They are saved first, so that no round is done twice, and are placed again with their next order.
func (c *Crew) rearrange() error {
	c.muster()
	var moving []*post
	for _, p := range c.posts {
		if p.hand != nil && p.hand.Leaving {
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

// surplus returns the agents that would be better off on other hands. It tries out each move, so
// that the next is judged in the light of it, and then takes them all back.
func (c *Crew) surplus() (moving []*post) {
	for _, p := range slices.Backward(c.posts) {
		from := p.hand
		if from == nil || p.duty < leastGain {
			continue
		}
		if to := c.freest(p.duty); c.strain(to, p.duty+leastGain) < c.strain(from, 0) {
			p.hand, moving = to, append(moving, p)
			defer func() { p.hand = from }()
		}
	}
	return moving
}
