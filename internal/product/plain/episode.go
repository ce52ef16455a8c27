package plain

import (
	"math"
	"slices"

	"parmod/internal/env"
	"parmod/internal/logic/ltlf"
	"parmod/internal/product"
)

// An Episode is what was done in an environment, and what that showed.
type Episode struct {
	Seed       uint64
	Actions    []float64    // a row for each step, in the environment's units
	Labels     []env.Labels // at the reset, and after each step
	States     uint64       // a [Hash] of them all
	Terminated bool
	Truncated  bool // before the horizon
}

// Hash returns the hash of some states, extended by one more.
func Hash(before uint64, state []float64) uint64 {
	for _, x := range state {
		before = (before^before>>29^math.Float64bits(x))*0x9e3779b97f4a7c15 + 1 // so that zeros count too
	}
	return before
}

// Record adds a lane's last reset or step.
func (e *Episode) Record(l *product.Lanes, lane int) {
	if len(e.Labels) > 0 {
		e.Actions = append(e.Actions, product.Row(l.Actions, len(l.Q), lane)...)
	}
	e.see(l.Frame, lane, l.Horizon)
}

func (e *Episode) see(f *env.Frame, lane, horizon int) {
	e.Labels, e.States = append(e.Labels, f.Labels[lane]), Hash(e.States, product.Row(f.State, len(f.Labels), lane))
	e.Terminated, e.Truncated = f.Terminated[lane] && !f.Truncated[lane], f.Truncated[lane] && len(e.Labels) <= horizon
}

// A judge holds traces to the formula that a task's automaton was made from.
type judge struct {
	formula *ltlf.Formula // nil if the task has none
	places  []int         // of its propositions, among the environment's
}

func newJudge(task *product.Task) judge {
	// Another tool's automaton has at most a name, which need not be in our syntax.
	doc := &task.Ranks.DFA
	spec, err := ltlf.Parse("", []byte(doc.Formula), ltlf.Default, doc.Propositions...)
	if err != nil || spec.String() != doc.Formula || len(spec.Props) != len(doc.Propositions) || doc.Kind != "" || doc.Monitors != nil || task.Endless {
		return judge{}
	}
	return judge{spec.Formula, task.Places()}
}

// satisfied reports whether a success is one by the definition of the formula. A task that is met again and
// again is judged by its first lap.
func (l *Loop) satisfied(e *Episode) bool {
	const mostWork = 1 << 26
	task, trace := l.task, e.Labels
	if task.Ranks.Lasts() && !task.Holds() {
		q, steps := task.Start(trace[0]), 1
		for ; task.Rank[q] != product.Accepting && steps < len(trace); steps++ {
			q = task.Step(q, trace[steps])
		}
		trace = trace[:steps]
	}
	if l.formula == nil || l.formula.Size() > mostWork/len(trace) {
		return true
	}
	return l.formula.Holds(len(trace), func(step, prop int) bool { return trace[step].Has(l.places[prop]) })
}

// alike reports whether two episodes showed the same states, and the same labels to a task.
func alike(a, b *Episode, used env.Labels) bool {
	return a.States == b.States && a.Terminated == b.Terminated && a.Truncated == b.Truncated &&
		slices.EqualFunc(a.Labels, b.Labels, func(x, y env.Labels) bool { return x&used == y&used })
}
