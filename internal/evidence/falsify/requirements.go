package falsify

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/logic/monitor"
	"parmod/internal/product"
)

// lately ends the name of the hazard of meeting a requirement too late.
const lately = "\x00late"

// A checklist is the gauge of some requirements. Each has the hazard of its own margin, and one that waits for
// something has that of lateness. Until its deadline is set off, that is scored by how near it is to being so.
type checklist struct {
	task     *product.Task
	triggers *monitor.Monitors // whose "requirements" break where a deadline is set off
	owners   []int             // the requirement of each
	paces    paces
}

func newChecklist(task *product.Task) *checklist {
	c, doc := &checklist{task: task, paces: paces{}}, *task.Ranks.DFA.Monitors
	doc.Requirements = nil
	for i, r := range task.Ranks.DFA.Monitors.Requirements {
		for _, w := range r.Waits {
			if w.Timer >= 0 {
				doc.Requirements, c.owners = append(doc.Requirements, formats.Requirement{Breaks: doc.Nodes[w.Timer].Args[1]}), append(c.owners, i)
			}
		}
	}
	c.triggers = monitor.New(&doc)
	return c
}

// waits returns what a requirement has due at each step.
func (c *checklist) waits(e *Episode, i int) []*wait {
	waits := make([]*wait, len(e.Trace))
	for t, row := range e.Trace {
		r, left := row.Requirements[i], c.task.Spec.Horizon-t
		if timed := r.Left != nil && *r.Left <= left; timed {
			left = *r.Left
		} else if r.Status != monitor.Owing.String() {
			continue
		}
		if waits[t] = (&wait{kind: i, left: left}); r.Distance != nil {
			waits[t].distance = *r.Distance
		}
	}
	return waits
}

func (c *checklist) calibrate(episodes []*Episode) {
	for _, e := range episodes {
		for i := range c.task.Ranks.DFA.Monitors.Requirements {
			c.paces.learn(c.waits(e, i))
		}
	}
	c.paces.fit()
}

func (c *checklist) measure(e *Episode, score func(string, int, float64)) (blamed string, step int) {
	list := c.task.Ranks.DFA.Monitors.Requirements
	slack := c.slack(e)
	for i, r := range list {
		waits, own := c.waits(e, i), r.Name
		if len(r.Waits) > 0 {
			own += lately
		}
		score(own, 0, math.Inf(-1))
		for t, row := range e.Trace {
			if margin := row.Requirements[i].Margin; margin != nil && !expires(e, i, t) {
				score(r.Name, t, -*margin)
			}
			if waits[t] != nil {
				score(r.Name+lately, t, c.paces.lateness(waits[t]))
			} else if margin := slack[t][i]; margin < untriggered {
				score(r.Name+lately, t, -untriggered-max(margin, 0))
			}
		}
	}
	i, step := firstBroken(e)
	switch {
	case i < 0:
		return cause(e.Outcome), step
	case e.Requirements[i].BrokenAt < 0 || expires(e, i, step):
		return list[i].Name + lately, step
	}
	return list[i].Name, step
}

// slack returns, by step and by requirement, how far a deadline is from being set off.
func (c *checklist) slack(e *Episode) (slack [][]float64) {
	memory, standings := make(monitor.Memory, c.triggers.Words()), make([]monitor.Standing, len(c.owners))
	for t := range e.Trace {
		row := slices.Repeat([]float64{math.Inf(1)}, len(e.Trace[t].Requirements))
		if len(standings) > 0 {
			c.triggers.Step(standings, memory, e.seen[t].holds, e.seen[t].margins)
		}
		for j, s := range standings {
			row[c.owners[j]] = min(row[c.owners[j]], s.Margin)
		}
		slack = append(slack, row)
	}
	return slack
}

// expires reports whether a deadline of a requirement falls on a step.
func expires(e *Episode, i, t int) bool {
	return t > 0 && e.Trace[t-1].Requirements[i].Left != nil && *e.Trace[t-1].Requirements[i].Left == 1
}

// firstBroken returns the requirement that was violated first, or else one that was still owed when time ran out,
// and the step. It is -1 if there is none.
func firstBroken(e *Episode) (first, step int) {
	first, step = -1, e.Length
	for i, r := range slices.Backward(e.Requirements) {
		if r.BrokenAt >= 0 && r.BrokenAt <= step {
			first, step = i, r.BrokenAt
		}
	}
	for i, r := range e.Requirements {
		if first < 0 && !r.Met && e.Outcome == product.TimedOut {
			first = i
		}
	}
	return first, step
}
