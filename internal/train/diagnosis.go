package train

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize/english"

	"parmod/internal/env"
	"parmod/internal/learn"
)

// Unseen returns the task's propositions that never held in training.
func (c *Coordinator) Unseen() []string {
	unseen := c.Task.Used()
	for _, p := range c.phases {
		if unseen &^= p.evidence.Held; p.Reached && p.evidence.Episodes == 0 && p.Episodes > 0 {
			return nil // the run is from a checkpoint that kept no evidence
		}
	}
	return c.Task.Spec.Names(unseen)
}

// Diagnose says where an unsolved run fails, and what to try other than training for longer. The
// advice may be empty.
func (c *Coordinator) Diagnose(r *Result) (finding, advice string) {
	// The last phase reached is the one to blame if it has no exit; otherwise the weakest is.
	id, needed := c.Entry, 0.0
	for i := range c.phases {
		p, worst := &c.phases[i], &c.phases[id]
		if p.Reached && (p.Exits == 0 || worst.Exits > 0 && p.exitRate() < worst.exitRate()) {
			id = i
		}
		needed += p.evidence.ExitSteps / max(1, p.evidence.Exits)
	}
	p, horizon := &c.phases[id], float64(c.Task.Spec.Horizon)
	e := &p.evidence
	finding = fmt.Sprintf("the weakest phase is %d, with an exit in %.0f%% of its episodes", c.Ranks[id], 100*p.exitRate())
	if p.Exits == 0 && p.Episodes < telltaleEpisodes && p.Steps < telltaleSteps {
		return fmt.Sprintf("phase %d has hardly begun, with %d steps", c.Ranks[id], p.Steps), ""
	}
	if p.Exits == 0 {
		finding = fmt.Sprintf("it is stuck in phase %d, whose exit was never reached in %d steps", c.Ranks[id], p.Steps)
	}
	unseen, timedOut := c.wantedButUnseen(id), 2*r.Failures.Timeout > r.Failures.Violated+r.Failures.Terminated+r.Failures.Timeout
	lifetime, late := e.FailureSteps/max(1, e.Failures), e.StartTime/max(1, e.Episodes)
	switch {
	case timedOut && c.Task.Holds() && p.Exits > 0:
		return finding + "; the formula holds at times, but not at the last step", "ask for a state that the agent can stay in"
	case timedOut && id != c.Entry && late > horizon/2:
		return finding + fmt.Sprintf(", and its episodes start with %.0f of the %.0f steps gone", late, horizon), "the horizon looks too short: raise it"
	case timedOut && p.Exits > 0 && needed >= 0.8*horizon:
		return finding + fmt.Sprintf("; the phases take about %.0f steps together, and the horizon is %.0f", needed, horizon), "the horizon looks too short: raise it"
	case id != c.Entry && e.Failures > 0.8*e.Episodes && lifetime <= hopelessSteps:
		return finding + fmt.Sprintf("; the phase before it hands over states from which episodes fail within %s", english.Plural(int(math.Ceil(lifetime)), "step", "")),
			"make the earlier goal ask for a state that can go on, such as a low speed, or raise --penalty"
	case len(unseen) > 0:
		return finding + fmt.Sprintf("; %s never held", english.OxfordWordSeries(unseen, "and")),
			"check its label with envsim run, and that the agent can get there; a margin in place of true or false shows it the way"
	case e.Failures > e.Episodes/2 && p.Exits > 0:
		return finding + fmt.Sprintf("; %.0f%% end in a violation or a crash", 100*e.Failures/e.Episodes), "raise --penalty for a more careful agent"
	case p.Exits == 0:
		return finding, "check that the environment lets the agent get there"
	}
	return finding, ""
}

// A phase that has had neither so many episodes nor so many steps gives no evidence yet.
const telltaleEpisodes, telltaleSteps = 8, 1000

// hopelessSteps is the mean length of failed episodes at which their start is taken to be to blame.
const hopelessSteps = 10

// wantedButUnseen returns, quoted, the propositions that a phase wants and that never held.
func (c *Coordinator) wantedButUnseen(agent int) (names []string) {
	var wanted env.Labels
	for q, net := range c.Network {
		if net != learn.None && c.agentOf(q) == agent {
			wanted |= c.Task.Goal(q).Wanted
		}
	}
	for _, name := range c.Unseen() {
		if slices.Contains(c.Task.Spec.Names(wanted), name) {
			names = append(names, strconv.Quote(name))
		}
	}
	return names
}
