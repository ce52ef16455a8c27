package exchange

import (
	"regexp"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

const monaStart = "DFA for formula with free variables:"

var monaEdgePattern = regexp.MustCompile(`^State (\d+): *([01X]*) *-> *state (\d+)$`)

// readMONA reads what "mona -u -w" prints for a formula whose free variables are sets of positions.
//
// MONA's automata spend their first step on Boolean variables, of which there are none here, so
// the trace starts in the state after that step. LTLf2DFA gives MONA its names in capitals; they are
// made small again if all are so.
func readMONA(r *reader, src string) error {
	_, src, _ = strings.Cut(src, monaStart)
	variables, src, _ := strings.Cut(src, "\n")
	if variables == strings.ToUpper(variables) {
		variables = strings.ToLower(variables)
	}
	r.props, r.initial = strings.Fields(variables), -1
	start, hasAccepting := "", false
	for line := range strings.Lines(src) {
		line = strings.TrimSpace(line)
		switch key, value, _ := strings.Cut(line, ":"); {
		case key == "Initial state":
			start = strings.TrimSpace(value)
		case key == "Accepting states":
			hasAccepting = true
			for name := range strings.FieldsSeq(value) {
				r.SetAccepting(r.id(name), true)
			}
		case strings.HasPrefix(key, "State "):
			m := monaEdgePattern.FindStringSubmatch(line)
			if m == nil || len(m[2]) != len(r.props) {
				return fault.BadInput("%q is not a transition of MONA over %d variables", line, len(r.props))
			}
			if m[1] == start && strings.ContainsAny(m[2], "01") {
				return fault.BadInput("MONA's automaton has free Boolean variables; a trace can only have sets")
			}
			if m[1] == start {
				r.initial = r.id(m[3])
			}
			r.AddEdge(r.id(m[1]), r.id(m[3]), r.Guard(cube(m[2])))
		}
	}
	if r.initial < 0 || !hasAccepting {
		return fault.BadInput("MONA's output lacks its states or transitions").WithHint("run mona with -u -w")
	}
	return nil
}

// cube returns the conjunction that a pattern of 0, 1 and X stands for.
func cube(pattern string) *ltlf.Formula {
	literals := []*ltlf.Formula{ltlf.New(ltlf.True)}
	for i, value := range pattern {
		switch value {
		case '1':
			literals = append(literals, ltlf.NewProp(i))
		case '0':
			literals = append(literals, ltlf.New(ltlf.Not, ltlf.NewProp(i)))
		}
	}
	return ltlf.New(ltlf.And, literals...)
}
