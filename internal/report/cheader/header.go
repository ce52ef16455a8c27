// Package cheader writes a policy and its monitors, or the monitors alone, as one C99 header.
//
// The header also compiles as C++. It includes only <math.h>, allocates nothing, and keeps all that changes
// in a struct of the caller's. Its names start with that of its file, so a program can include several.
package cheader

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"parmod/formats"
	"parmod/internal/report/program"
)

// A header is made in parts, which the file has in this order.
type header struct {
	name    string
	guide   *source // the comment at the top
	defines *source // sizes and indices
	fields  *source // of the state
	reset   *source // the body of that function
	forget  *source // the part of it that is for the monitors
	earlier *source // sections, each of tables and then code
	tables  *source
	code    *source

	globals    scope
	ranks      *formats.Ranks
	atoms      *program.Atoms
	variables  []string // the constant for the place of each
	circuit    *circuit // nil unless the task is a list of requirements
	after      program.After
	real       string      // the type of an observation's numbers
	parameters []parameter // of a step
}

// A parameter is an array that a step takes or gives.
type parameter struct {
	element, name, size string
	length              int
	about               string
}

func newHeader(path string, ranks *formats.Ranks, variables []formats.Variable, after program.After) (*header, error) {
	name := cmp.Or(identifier(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))), "policy")
	if unicode.IsDigit(rune(name[0])) {
		name = "policy_" + name
	}
	s := newSource(name)
	atoms, err := program.NewAtoms(&ranks.DFA, variables)
	return &header{
		name: name, guide: s, defines: s.blank(), fields: s.blank(), tables: s.blank(), code: s.blank(), reset: s.blank(),
		forget: s.blank(), earlier: s.blank(), globals: scope{}, ranks: ranks, atoms: atoms, after: after, real: "double",
	}, err
}

// Monitors returns the header that only watches a task. It is to be saved at a path.
func Monitors(ranks *formats.Ranks, path, version string) ([]byte, error) {
	h, err := newHeader(path, ranks, nil, program.After{Mode: program.Idle})
	if err != nil {
		return nil, err
	}
	n := len(h.atoms.Variables)
	h.takeObservation(n, h.code.expand("the numbers that the conditions use, at @VAR_..."))
	atoms, err := h.monitors(false)
	if err != nil {
		return nil, err
	}
	h.code.line("\n/* Reads one step, and returns how the task stands. */\n%s\n{", h.signature())
	if n > 0 {
		h.code.line("    for (int i = 0; i < @OBSERVATION_SIZE; i++)\n        if (isnan(observation[i])) return @BAD_INPUT;")
	}
	h.code.line("%s\n    return $watch(s, atoms);\n}", atoms)
	return h.file("Monitors,", version), nil
}

func (h *header) takeObservation(size int, about string) {
	h.defines.line("typedef %s $real;", h.real)
	h.take(parameter{h.code.expand("const $real"), program.Observation, "OBSERVATION_SIZE", size, about})
}

// take adds an array to the parameters of a step, unless it is empty, and defines its size.
func (h *header) take(p parameter) {
	h.defines.line("#define @%s %d", p.size, p.length)
	if p.length > 0 {
		h.parameters = append(h.parameters, p)
	}
}

// indices defines a constant for the place of each of some names: those given, or else from 0.
func (h *header) indices(kind string, names []string, places []int) (constants []string) {
	var items []string
	for i, name := range names {
		spelled := identifier(name) // v and V keep their letter case
		if !slices.ContainsFunc(names, func(other string) bool { return other != name && strings.EqualFold(other, name) }) {
			spelled = strings.ToUpper(spelled)
		}
		constants = append(constants, h.defines.expand("@%s", h.globals.unique(kind+"_"+cmp.Or(spelled, fmt.Sprint(i)))))
		if items = append(items, constants[i]); places != nil {
			items[i] += fmt.Sprint(" = ", places[i])
		}
	}
	if len(names) > 0 {
		h.defines.line("enum {")
		h.defines.list(items)
		h.defines.line("};")
	}
	return constants
}

func (h *header) elementOf(name string) string {
	switch name {
	case program.Observation:
		return h.real
	case program.State:
		return "int"
	}
	return "float"
}

func (h *header) signature() string {
	parts := []string{h.code.expand("static inline $status $step($state *s")}
	for _, p := range h.parameters {
		parts = append(parts, h.code.expand("%s %s[@%s]", p.element, p.name, p.size))
	}
	return strings.Join(parts, ",\n    ") + ")"
}

// endSection keeps what has been written ahead of later tables, which may be long.
func (h *header) endSection() {
	if h.tables.Len() > 0 {
		h.earlier.WriteString("\n" + h.tables.String())
	}
	h.earlier.WriteString(h.code.String())
	h.tables.Reset()
	h.code.Reset()
}

// say adds a paragraph to the comment at the top.
func (h *header) say(format string, args ...any) {
	for _, line := range wrap(remark(h.guide.expand(format, args...)), width-3) {
		h.guide.line(" * %s", line)
	}
}

func (h *header) file(what, version string) []byte {
	h.endSection()
	out, names := h.code.blank(), []string{"&s"}
	for _, p := range h.parameters {
		names = append(names, p.name)
	}
	out.line("/* %s written by parmod-eval export, version %s.\n *", what, remark(version))
	out.line(" *     $state s;\n *     $reset(&s);  at the start of an episode")
	out.line(" *     $status status = $step(%s);  for each observation, from the first\n *", strings.Join(names, ", "))
	for _, p := range h.parameters {
		for i, line := range wrap(remark(p.about), width-16) {
			out.line(" * %-12s %s", map[bool]string{true: p.name}[i == 0], line)
		}
	}
	out.line(" *\n%s */\n#ifndef @H_INCLUDED\n#define @H_INCLUDED\n\n#include <math.h>\n\n%s", h.guide, h.defines)
	out.line(`typedef enum {
    @HOLDING,   /* it would be met if the episode ended now */
    @OWING,     /* it would not, but still can be */
    @MET,       /* for good */
    @VIOLATED,  /* for good */
    @BAD_INPUT  /* a number was NaN, so the step was not read */
} $status;

typedef struct {
    $status status[@REQUIREMENTS];
%s} $state;

static inline const char *$status_name($status status)
{
    static const char *const names[] = {"holding", "owing", "met", "violated", "bad input"};
    return names[status];
}

static inline int $is_over($status status) { return status == @MET || status == @VIOLATED; }

static inline void $forget($state *s)
{
%s}

/* Starts an episode. */
static inline void $reset($state *s)
{
    $forget(s);
    for (int i = 0; i < @REQUIREMENTS; i++) s->status[i] = @OWING;
%s}
%s
#endif`, h.fields, cmp.Or(h.forget.String(), "    (void)s;\n"), h.reset, h.earlier)
	return []byte(out.String())
}
