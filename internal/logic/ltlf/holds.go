package ltlf

import "slices"

// Holds reports whether a trace of some steps satisfies f, by the definition of each operator and without an
// automaton. It takes time and space in proportion to the steps times the distinct subformulas.
func (f *Formula) Holds(steps int, labelled func(step, prop int) bool) bool {
	truth := (&valuation{steps, labelled, map[*Formula][]bool{}}).of(f)
	if f.past {
		return truth[steps-1]
	}
	return truth[0]
}

// A valuation has the truth of subformulas at each step of a trace.
type valuation struct {
	steps    int
	labelled func(step, prop int) bool
	known    map[*Formula][]bool
}

func (v *valuation) of(f *Formula) []bool {
	if truth, ok := v.known[f]; ok {
		return truth
	}
	truth, args := make([]bool, v.steps), make([][]bool, len(f.Args))
	for i, arg := range f.Args {
		args[i] = v.of(arg)
	}
	// A temporal operator unfolds into this step and one beside it, which is worked out first.
	t, toward := v.steps-1, 1
	if f.Op.IsPast() {
		t, toward = 0, -1
	}
	for ; t >= 0 && t < v.steps; t -= toward {
		truth[t] = v.at(f, args, truth, t, t+toward)
	}
	v.known[f] = truth
	return truth
}

func (v *valuation) at(f *Formula, args [][]bool, own []bool, t, beside int) bool {
	strong := func(truth []bool) bool { return beside >= 0 && beside < v.steps && truth[beside] }
	weak := func(truth []bool) bool { return beside < 0 || beside >= v.steps || truth[beside] }
	switch f.Op {
	case Prop:
		return v.labelled(t, f.Prop)
	case Not:
		return !args[0][t]
	case And:
		return !slices.ContainsFunc(args, func(arg []bool) bool { return !arg[t] })
	case Or:
		return slices.ContainsFunc(args, func(arg []bool) bool { return arg[t] })
	case Implies:
		return !args[0][t] || args[1][t]
	case Iff:
		return args[0][t] == args[1][t]
	case Last:
		return t == v.steps-1
	case Next, Yesterday:
		return strong(args[0])
	case WeakNext, WeakYesterday:
		return weak(args[0])
	case Eventually, Once:
		return args[0][t] || strong(own)
	case Always, Historically:
		return args[0][t] && weak(own)
	case Until, Since:
		return args[1][t] || args[0][t] && strong(own)
	case WeakUntil:
		return args[1][t] || args[0][t] && weak(own)
	case Release:
		return args[1][t] && (args[0][t] || weak(own))
	case StrongRelease:
		return args[1][t] && (args[0][t] || strong(own))
	}
	return f.Op == True
}
