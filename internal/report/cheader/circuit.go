package cheader

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/report/program"
)

// counters has the function of each operator that counts, as [formats.Node] defines it.
var counters = [][2]string{{formats.NodeSince, `
/* Whether hold has held since an event, of at most n steps ago unless n is -1. */
static inline int $since(long *c, int hold, int event, long n)
{
    if (event) *c = 1;
    else if (!hold || (n >= 0 && *c > n)) *c = 0;
    else if (*c > 0 && n >= 0) ++*c;
    return *c > 0;
}`}, {formats.NodeTimer, `
/* Whether hold has held since an event of at least n steps ago. */
static inline int $timer(long *c, int hold, int event, long n)
{
    if (!hold) *c = 0;
    else if ((*c > 0 || event) && *c <= n) ++*c;
    return *c > n;
}`}, {formats.NodeDelay, `
/* What x was n steps ago. The ring has a bit for each of those steps. */
static inline int $delay(long *at, unsigned char ring[], int x, long n)
{
    const int bit = 1 << (*at % 8), byte = ring[*at / 8];
    ring[*at / 8] = (unsigned char)(x ? byte | bit : byte & ~bit);
    *at = (*at + 1) % n;
    return (byte & bit) != 0;
}`}}

// A circuit writes the monitors of a list of requirements.
type circuit struct {
	*header
	*formats.Monitors
	counts        []string // the variable of each node that has memory
	length, bytes int      // of the arrays of counts and of rings
}

// writeCircuit writes the functions that step the monitors of requirements, and the automaton of their phases.
func (h *header) writeCircuit(m *formats.Monitors) *circuit {
	k, c := &circuit{header: h, Monitors: m, counts: make([]string, len(m.Nodes))}, h.code
	var names []string
	h.say("The requirements%s, each with its status in s.status:", map[bool]string{true: ", at a step of " + m.Step}[m.Step != ""])
	for _, r := range m.Requirements {
		names = append(names, r.Name)
		h.guide.line(" *     %s", remark(r.Name+": "+r.Formula))
	}
	indices := h.requirements(names)
	for _, counter := range counters {
		if slices.ContainsFunc(m.Nodes, func(n formats.Node) bool { return n.Op == counter[0] }) {
			c.line(strings.ReplaceAll(counter[1], "%", "%%"))
		}
	}
	var gates []string
	for i := range m.Nodes {
		gates = append(gates, k.gate(i))
	}
	c.line("\nstatic inline $status $monitors($state *s, const int atoms[], $status status[], long left[])\n{\n    int n[%d];", len(gates))
	for i, gate := range gates {
		c.line("    n[%d] = %s", i, gate)
	}
	if len(m.Atoms) == 0 || k.length == 0 {
		c.line("    (void)s, (void)atoms;")
	}
	for i, r := range m.Requirements {
		c.line("\n    status[%s] = n[%d] ? @VIOLATED : n[%d] ? @MET : n[%d] ? @HOLDING : @OWING;", indices[i], r.Lost, r.Met, r.Holds)
		k.deadline("left["+indices[i]+"]", r.Waits)
	}
	c.line(`
    $status all = @MET;
    for (int i = 0; i < @REQUIREMENTS; i++)
        if (all != @VIOLATED && status[i] != @MET && (all != @OWING || status[i] == @VIOLATED)) all = status[i];
    return all;
}`)
	k.keep()
	return k
}

// gate returns the C of a node's value.
func (k *circuit) gate(i int) string {
	n, c := &k.Nodes[i], k.code
	var args []string
	for _, arg := range n.Args {
		args = append(args, fmt.Sprintf("n[%d]", arg))
	}
	switch n.Op {
	case formats.NodeAtom:
		return fmt.Sprintf("atoms[%d];  /* %s */", n.Atom, remark(k.Atoms[n.Atom]))
	case formats.NodeNot:
		return "!" + args[0] + ";"
	case formats.NodeAnd:
		return cmp.Or(strings.Join(args, " && "), "1") + ";"
	case formats.NodeOr:
		return cmp.Or(strings.Join(args, " || "), "0") + ";"
	case formats.NodeIn:
		return fmt.Sprintf("%s == %d;", k.counts[n.Args[0]], n.State)
	}
	k.counts[i], k.length = fmt.Sprintf("s->counts[%d]", k.length), k.length+1
	switch n.Op {
	case formats.NodeDelay:
		ring := k.bytes
		k.bytes += (n.Steps + 7) / 8
		return c.expand("$delay(&%s, s->rings + %d, %s, %d);", k.counts[i], ring, args[0], n.Steps)
	case formats.NodeAutomaton:
		var roots, tests, accepting []int
		for _, s := range n.States {
			roots, accepting = append(roots, s.Next), append(accepting, map[bool]int{true: 1}[s.Accepting])
		}
		for _, d := range n.Decisions {
			tests = append(tests, n.Args[d.Arg], d.Else, d.Then)
		}
		name := fmt.Sprint("node", i)
		k.transitions(name, roots, tests)
		k.tables.ints(name+"_accepts", accepting)
		return c.expand("$%s_accepts[%s = $%[1]s((int)%[2]s, n)];", name, k.counts[i])
	}
	return c.expand("$%s(&%s, %s, %d);", n.Op, k.counts[i], strings.Join(args, ", "), n.Steps)
}

// deadline writes the steps to the nearest deadline to a variable.
func (k *circuit) deadline(left string, waits []formats.Wait) {
	k.code.line("    %s = -1;", left)
	for _, w := range waits {
		if w.Timer >= 0 {
			steps := fmt.Sprintf("%d - %s", k.Nodes[w.Timer].Steps+1, k.counts[w.Timer])
			k.code.line("    if (n[%d] && %s > 0 && (%s < 0 || %s < %[3]s))\n        %[3]s = %[4]s;", w.While, k.counts[w.Timer], left, steps)
		}
	}
}

// keep adds the memory of the monitors to the state.
func (k *circuit) keep() {
	k.defines.line("#define @DEADLINES 1")
	k.fields.line("    long left[@REQUIREMENTS];  /* the steps to each one's nearest deadline, or -1 */")
	k.reset.line("    for (int i = 0; i < @REQUIREMENTS; i++) s->left[i] = -1;")
	if k.length > 0 {
		k.fields.line("    long counts[%d];", k.length)
		k.forget.line("    for (int i = 0; i < %d; i++) s->counts[i] = 0;", k.length)
	}
	if k.bytes > 0 {
		k.fields.line("    unsigned char rings[%d];", k.bytes)
		k.forget.line("    for (int i = 0; i < %d; i++) s->rings[i] = 0;", k.bytes)
	}
}

// watch writes the function that reads a step. A policy's also moves the automaton of the phases.
func (k *circuit) watch(phases bool) {
	c, advance := k.code, ""
	if phases {
		k.tables.ints("resume", program.Resumes(k.ranks))
		advance = c.expand("    s->q = $resume[$automaton(s->q, atoms)];\n")
	}
	c.line("\nstatic inline $status $watch($state *s, const int atoms[])\n{\n%s    const $status status = $monitors(s, atoms, s->status, s->left);", advance)
	if k.after.Mode == program.Restart {
		c.line(`    if ($is_over(status)) {
        $status afresh[@REQUIREMENTS];
        long left[@REQUIREMENTS];
        $forget(s);
    %s        if ($is_over($monitors(s, atoms, afresh, left))) $forget(s);
    }`, advance)
	}
	c.line("    return status;\n}")
}

// show writes the function that gives a policy its inputs from the monitors.
func (k *circuit) show() {
	c, at := k.code, 0
	c.line("\nstatic inline void $show(const $state *s, float shown[%d])\n{", k.Inputs())
	for i, n := range k.Nodes {
		switch count, width := k.counts[i], n.Inputs(); {
		case width == 0:
		case n.Op == formats.NodeAutomaton:
			var table []float32
			for _, s := range n.States {
				for _, x := range s.Inputs {
					table = append(table, float32(x))
				}
			}
			k.tables.floats(fmt.Sprintf("node%d_inputs", i), table)
			c.line("    for (int i = 0; i < %d; i++) shown[%d + i] = $node%d_inputs[%s * %[1]d + i];", width, at, i, count)
		default:
			if c.line("    shown[%d] = %s > 0 ? 1.0f : 0.0f;", at, count); width > 1 {
				c.line("    shown[%d] = %s > 0 ? (float)(%d - %[2]s) / %[4]s : 0.0f;", at+1, count, n.Steps+1, single(float32(n.Steps)))
			}
		}
		at += n.Inputs()
	}
	c.line("}")
}
