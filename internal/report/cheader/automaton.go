package cheader

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/report/program"
)

// monitors writes the function that reads the atoms of a step, and returns the statements that make those.
func (h *header) monitors(forPolicy bool) (atoms string, err error) {
	doc := &h.ranks.DFA
	automaton, err := dfa.FromDocument(doc)
	if err != nil {
		return "", err
	}
	if all := strings.Join(doc.Conditions, " "); strings.Contains(all, "min(") || strings.Contains(all, "max(") {
		h.code.line(extremes)
	}
	atoms = h.writeAtoms()
	if forPolicy || doc.Monitors == nil {
		roots, table := automaton.Decisions()
		var tests []int
		for _, d := range table[automaton.Len():] {
			tests = append(tests, slices.Index(h.atoms.Names, automaton.Props[d.Prop]), d.Next[0], d.Next[1])
		}
		h.transitions("automaton", roots, tests)
		h.fields.line("    int q;  /* the state of the automaton */")
		h.forget.line("    s->q = %d;", automaton.Initial)
	}
	if doc.Monitors != nil {
		h.circuit = h.writeCircuit(doc.Monitors)
		h.circuit.watch(forPolicy)
		return atoms, nil
	}
	h.say("The task is %s", cmp.Or(doc.Formula, "an automaton with no formula"))
	h.requirements([]string{"task"})
	h.watch(forPolicy)
	return atoms, nil
}

// requirements gives each its place among the statuses, and its name.
func (h *header) requirements(names []string) []string {
	h.defines.line("#define @REQUIREMENTS %d", len(names))
	h.code.line("\nstatic inline const char *$requirement_name(int i)\n{\n    static const char *const names[] = {")
	for _, name := range names {
		h.code.line("        %s,", quote(name))
	}
	h.code.line("    };\n    return names[i];\n}")
	return h.indices("REQ", names, nil)
}

// transitions writes the function from a state and some truths to the next state. A test is three numbers.
func (h *header) transitions(name string, roots, tests []int) {
	h.tables.ints(name+"_roots", roots)
	h.code.line("\nstatic inline int $%s(int q, const int holds[])\n{\n    q = $%[1]s_roots[q];", name)
	if len(tests) == 0 {
		h.code.line("    (void)holds;\n    return q;\n}")
		return
	}
	h.tables.line("/* The numbers from %d on are tests: what to look at, and where to go if that is false or true. */", len(roots))
	h.tables.ints(name+"_tests", tests)
	h.code.line(`    while (q >= %[2]d) {
        const int at = 3 * (q - %[2]d);
        q = $%[1]s_tests[at + (holds[$%[1]s_tests[at]] ? 2 : 1)];
    }
    return q;
}`, name, len(roots))
}

// watch writes the function that moves the automaton, by the task's rule and by what is to happen after its end.
func (h *header) watch(forPolicy bool) {
	r, c := h.ranks, h.code
	resumes, statuses := program.Resumes(r), make([]string, len(r.States))
	for q, s := range r.States {
		status := map[string]string{formats.KindPhase: "OWING", formats.KindAccepting: "MET", formats.KindError: "VIOLATED"}[s.Kind]
		leaves := slices.ContainsFunc(r.DFA.States[q].Edges, func(e formats.DFAEdge) bool { return e.To != q })
		if resumes[q] != q && (leaves || forPolicy || r.Accept == formats.AcceptAgain) { // a policy goes on acting
			status = "HOLDING"
		}
		statuses[q] = c.expand("@%s", status)
	}
	h.tables.table(c.expand("$status"), "status_of", statuses)
	resumed := "%s"
	if slices.Contains(statuses, c.expand("@HOLDING")) {
		h.tables.ints("resume", resumes)
		resumed = "$resume[%s]"
	}
	c.line("\nstatic inline $status $watch($state *s, const int atoms[])\n{")
	if h.after.Mode == program.Idle || h.after.Mode == program.Fallback {
		c.line("    if ($is_over(s->status[0])) return s->status[0];")
	}
	if r.DFA.Kind == formats.DFAMachine {
		h.fields.line("    int begun;")
		h.reset.line("    s->begun = 0;")
		c.line("    if (!s->begun) {  /* a reward machine does not read the labels of the start */\n        s->begun = 1;\n        return s->status[0];\n    }")
	}
	c.line("    const int reached = $automaton(s->q, atoms);\n    $status status = $status_of[reached];")
	if r.Accept == formats.AcceptAgain {
		h.fields.line("    long laps;  /* how often the task has been done */")
		h.reset.line("    s->laps = 0;")
		if h.after.Mode == program.Restart {
			c.line("    if ($is_over(s->status[0])) s->laps = 0;")
		}
		c.line("    if (status == @HOLDING%s) s->laps++;", map[bool]string{true: c.expand(" && !$is_over(s->status[0])")}[h.after.Mode == program.Continue])
		c.line("    if (status == @OWING && s->laps > 0) status = @HOLDING;")
	}
	switch initial := strconv.Itoa(r.DFA.Initial); h.after.Mode {
	case program.Continue:
		c.line("    if (!$is_over(status)) s->q = "+resumed+";\n    if ($is_over(s->status[0])) return s->status[0];", "reached")
	case program.Restart:
		c.line("    s->q = "+resumed+";\n    if ($is_over(status)) {", "reached")
		if r.DFA.Kind == formats.DFAMachine {
			c.line("        s->q = %s;\n    }", initial)
			break
		}
		c.line("        const int afresh = $automaton(%s, atoms);", initial)
		c.line("        s->q = $is_over($status_of[afresh]) ? %s : "+resumed+";\n    }", initial, "afresh")
	default:
		c.line("    s->q = "+resumed+";", "reached")
	}
	c.line("    return s->status[0] = status;\n}")
}
