package requirement

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/logic/ltlf"
)

// A List is some requirements over shared atoms.
type List struct {
	Step         string // the time between two steps, as it was written
	Requirements []Requirement
	Atoms        []string
	Conditions   []string // those of the atoms that are comparisons
	Notes        []string // on what may not have been meant as it was read
}

// A Requirement is a named formula.
type Requirement struct {
	Name, Text string
	Formula    *Formula
}

// unnamed is the name of a formula that stands alone.
const unnamed = "formula"

const namePattern = `([\pL\pN_][\pL\pN\pM_.\- ]*?)[ \t]*:`

var (
	startPattern   = regexp.MustCompile(`^[ \t]*(?:(?i:step)[ \t]*=[^=>]|` + namePattern + `)`)
	commentPattern = regexp.MustCompile(`"(?:\\.|[^"\\\n])*"|“[^”\n]*”|#.*`)
)

// Read reads the bytes of a task's file in the default syntax, and returns either a formula or a list. The name
// is for messages.
//
// A formula in symbols keeps the meaning that package ltlf gives it, and its conditions are propositions that are
// named by their text. One that uses a word such as "always", or a bounded until, is a list of one requirement.
func Read(name string, data []byte, known ...string) (*ltlf.Spec, *List, error) {
	spec, plainErr := ltlf.Parse(name, data, ltlf.Default, known...)
	if plainErr == nil || len(data) > maxBytes {
		return spec, nil, plainErr
	}
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, nil, err
	}
	p := newParser(name, string(data))
	if startPattern.MatchString(strings.TrimSpace(p.src)) {
		p.lines()
		return nil, &p.List, p.failure()
	}
	p.requirement(unnamed, 0, len(p.src))
	switch {
	case p.wordy || p.err != nil && p.compares:
		return nil, &p.List, p.failure()
	case !p.compares:
		return nil, nil, plainErr
	}
	if spec, err = ltlf.Parse(name, []byte(p.quoted()), ltlf.Default, known...); err != nil {
		return nil, &p.List, nil // it mixes tenses, or has bounds that only a counter can hold
	}
	spec.Conditions = p.Conditions
	return spec, nil, nil
}

// Of returns the list that some monitors were compiled from.
func Of(doc *formats.DFA) (*List, error) {
	m := doc.Monitors
	p := newParser("the task's step", m.Step)
	if m.Step != "" {
		p.setStep(0, len(p.src))
	}
	p.Atoms, p.Conditions = slices.Clone(m.Atoms), slices.Clone(doc.Conditions)
	for _, r := range m.Requirements {
		p.open(fmt.Sprintf("the requirement %q", r.Name), r.Formula)
		p.requirement(r.Name, 0, len(p.src))
	}
	if p.err == nil && len(p.Atoms) > len(m.Atoms) {
		return nil, fault.BadInput("a requirement uses %q, which its monitor lacks", p.Atoms[len(m.Atoms)])
	}
	return &p.List, p.failure()
}

// blankComments puts spaces in their place, so that offsets stay as they are.
func blankComments(src string) string {
	return commentPattern.ReplaceAllStringFunc(src, func(match string) string {
		if match[0] == '#' {
			return strings.Repeat(" ", len(match))
		}
		return match
	})
}

// An entry is a requirement or the step, which stands in src[from:to].
type entry struct {
	name         string // empty for the step
	at, from, to int
}

// lines reads a whole file. The step comes first, wherever it stands.
func (p *parser) lines() {
	entries := p.entries()
	for _, e := range entries {
		if e.name == "" && p.step != nil {
			p.fail(e.at, "the step is given twice")
		} else if e.name == "" {
			p.setStep(e.from, e.to)
		}
	}
	for _, e := range entries {
		if slices.ContainsFunc(p.Requirements, func(r Requirement) bool { return r.Name == e.name }) {
			p.fail(e.at, "there is a requirement called %q already", e.name)
		} else if e.name != "" {
			p.requirement(e.name, e.from, e.to)
		}
	}
	if len(p.Requirements) == 0 {
		p.fail(0, "the file has no requirement").hint("write one on each line, as in  speed: always(v < 27)")
	}
}

func (p *parser) entries() (entries []entry) {
	at, indent := 0, 0
	for line := range strings.Lines(p.src) {
		depth, end := len(line)-len(strings.TrimLeft(line, " \t")), at+len(line)
		switch m := startPattern.FindStringSubmatch(line); {
		case strings.TrimSpace(line) == "":
		case m != nil && m[1] == "":
			entries, indent = append(entries, entry{"", at + depth, at + strings.Index(line, "=") + 1, end}), depth
		case m != nil:
			entries, indent = append(entries, entry{m[1], at + depth, at + len(m[0]), end}), depth
		case len(entries) > 0 && entries[len(entries)-1].name != "" && (depth > indent || line[depth] == ')'):
			entries[len(entries)-1].to = end
		default:
			p.fail(at+depth, "expected a name and a colon").hint("a line is  name: formula; indent one that goes on with the formula above it")
		}
		at = end
	}
	return entries
}

// quoted returns the source with each comparison as a name in quotes.
func (p *parser) quoted() string {
	var b strings.Builder
	at := 0
	for _, c := range p.comparisons {
		names := ltlf.QuoteAll(c.names)
		b.WriteString(p.src[at:c.from] + "(" + strings.Join(names, " & ") + ") ")
		at = c.to
	}
	return b.String() + p.src[at:]
}
