package cheader

import (
	"slices"
	"strconv"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/report/program"
)

// monitors writes the function that reads a step, and returns the call of it.
func (h *header) monitors() (watch string, err error) {
	automaton, err := dfa.FromDocument(&h.ranks.DFA)
	if err != nil {
		return "", err
	}
	h.say("The task is %s", h.ranks.DFA.Formula)
	h.take(parameter{"const int", "labels", "LABELS", len(automaton.Props), h.code.expand("not 0 for each proposition that holds now, at @LABEL_...")})
	h.indices("LABEL", automaton.Props)
	h.requirements([]string{"task"})
	h.fields.line("    int q;  /* the state of the automaton */")
	h.reset.line("    s->q = %d;", automaton.Initial)
	labels := "labels"
	if len(automaton.Props) == 0 {
		labels = "s->none"
		h.fields.line("    int none[1];  /* in the place of labels */")
		h.reset.line("    s->none[0] = 0;")
	}
	h.transitions("automaton", automaton)
	h.watch()
	return h.code.expand("$watch(s, %s)", labels), nil
}

// requirements gives each its place among the statuses, and its name.
func (h *header) requirements(names []string) []string {
	h.defines.line("#define @REQUIREMENTS %d", len(names))
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote(name)
	}
	h.code.line("\nstatic inline const char *$requirement_name(int i)\n{\n    static const char *const names[] = {")
	for _, name := range quoted {
		h.code.line("        %s,", name)
	}
	h.code.line("    };\n    return names[i];\n}")
	return h.indices("REQUIREMENT", names)
}

// transitions writes the function from a state and the labels to the next state.
func (h *header) transitions(name string, automaton *dfa.DFA) {
	roots, table := automaton.Decisions()
	var tests []int
	for _, d := range table[automaton.Len():] {
		tests = append(tests, d.Prop, d.Next[0], d.Next[1])
	}
	h.tables.ints(name+"_roots", roots)
	h.code.line("\nstatic inline int $%s(int q, const int labels[])\n{\n    q = $%[1]s_roots[q];", name)
	if len(tests) == 0 {
		h.code.line("    (void)labels;\n    return q;\n}")
		return
	}
	h.tables.line("/* The numbers from %d on are tests: a label, and where to go if that is false or true. */", automaton.Len())
	h.tables.ints(name+"_tests", tests)
	h.code.line(`    while (q >= %[2]d) {
        const int at = 3 * (q - %[2]d);
        q = $%[1]s_tests[at + (labels[$%[1]s_tests[at]] ? 2 : 1)];
    }
    return q;
}`, name, automaton.Len())
}

// watch writes the function that moves the automaton, by the task's rule and by what is to happen after its end.
func (h *header) watch() {
	r, c := h.ranks, h.code
	resumes, statuses := program.Resumes(r), make([]string, len(r.States))
	for q, s := range r.States {
		status := map[string]string{formats.KindPhase: "OWING", formats.KindAccepting: "MET", formats.KindError: "VIOLATED"}[s.Kind]
		if resumes[q] != q {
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
	c.line("\nstatic inline int $is_over($status status) { return status == @MET || status == @VIOLATED; }")
	c.line("\nstatic inline $status $watch($state *s, const int labels[])\n{")
	if h.after.Mode == program.Idle || h.after.Mode == program.Fallback {
		c.line("    if ($is_over(s->status[0])) return s->status[0];")
	}
	if r.DFA.Kind == formats.DFAMachine {
		h.fields.line("    int begun;")
		h.reset.line("    s->begun = 0;")
		c.line("    if (!s->begun) {  /* a reward machine does not read the labels of the start */\n        s->begun = 1;\n        return s->status[0];\n    }")
	}
	c.line("    const int reached = $automaton(s->q, labels);\n    $status status = $status_of[reached];")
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
		c.line("        const int afresh = $automaton(%s, labels);", initial)
		c.line("        s->q = $is_over($status_of[afresh]) ? %s : "+resumed+";\n    }", initial, "afresh")
	default:
		c.line("    s->q = "+resumed+";", "reached")
	}
	c.line("    return s->status[0] = status;\n}")
}
