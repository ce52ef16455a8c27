package check

import (
	"slices"

	"parmod/formats"
	"parmod/internal/logic/dfa"
)

// JudgeBy is [Judge] under the rule by which training accepts an episode. Without a rule the whole
// trace decides, however it ended.
func JudgeBy(d *dfa.DFA, e Episode, rule formats.Rule) Verdict {
	v := Judge(d, e)
	switch rule.Accept {
	case formats.AcceptFirst:
		if v.Satisfied = v.MetAt != nil; v.Satisfied {
			v.LostAt = nil
		}
	case formats.AcceptAgain:
		v.Laps, v.LostAt = laps(d, e)
		v.Satisfied = *v.Laps > 0 && v.LostAt == nil
	}
	if rule.Lasts() && e.Terminated && !rule.AcceptTerminated {
		v.Satisfied, v.Terminated = false, true
	}
	return v
}

// laps counts the acceptances of a DFA that starts afresh after each, up to the step that loses the task.
func laps(d *dfa.DFA, e Episode) (count, lostAt *int) {
	count, q := new(0), d.Initial
	for t, names := range e.Steps {
		switch q = d.StepFunc(q, func(prop int) bool { return slices.Contains(names, d.Props[prop]) }); {
		case d.Accepting[q]:
			*count, q = *count+1, d.Initial
		case d.IsLost(q):
			return count, new(t)
		}
	}
	return count, nil
}
