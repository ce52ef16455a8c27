// Package exchange reads and writes automata in the formats of other tools: HOA, Graphviz's DOT,
// Mermaid, and the text that MONA prints.
package exchange

import (
	"bytes"
	"fmt"
	"regexp"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/machine"
)

// startPattern finds the first word of HOA or DOT, after any comments.
var startPattern = regexp.MustCompile(`^(?:\s|(?s:/\*.*?\*/)|(?://|#).*)*(HOA:|(?i:strict|digraph)\b)`)

// Read reads an automaton in any format that ParMod knows, which it tells by the content. One from
// another tool is made complete and minimal, and to reject the empty trace, so that it is ranked as
// its formula would be. A reward machine keeps its states. The name is for messages.
func Read(name string, data []byte) (*formats.DFA, error) {
	doc, _, err := ReadOver("", name, data)
	return doc, err
}

// ReadOver is [Read] with a say in which words HOA runs over. The note, if any, is for the user.
func ReadOver(words Words, name string, data []byte) (doc *formats.DFA, note string, err error) {
	decoded, err := text.Decode(name, data)
	isText := err == nil && !bytes.HasPrefix(bytes.TrimSpace(decoded), []byte("{"))
	switch start := startPattern.FindSubmatch(decoded); {
	case start != nil && string(start[1]) == "HOA:":
		doc, note, err = readHOA(string(decoded), words)
	case words != "":
		err = fault.BadInput("--words is for an automaton in HOA, and this is none")
	case start != nil:
		doc, err = newReader().read(readDOT, string(decoded))
	case isText && bytes.Contains(decoded, []byte(monaStart)):
		doc, err = newReader().read(readMONA, string(decoded))
	case isText && machine.Detect(decoded):
		doc, err = readMachine(name, decoded)
		return doc, "", err
	default:
		doc, err = formats.ReadDFA(name, data)
		return doc, "", err
	}
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", name, err)
	}
	return doc, note, nil
}

func readMachine(name string, decoded []byte) (*formats.DFA, error) {
	m, err := machine.Parse(name, decoded)
	if err != nil {
		return nil, err
	}
	doc, err := m.Document()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return doc, nil
}

// A reader collects an automaton whose states have names.
type reader struct {
	*dfa.Builder
	props   []string
	initial int
	ids     map[string]int
	names   []string
}

func newReader() *reader {
	r := &reader{Builder: dfa.NewBuilder(), ids: map[string]int{}}
	r.Label = func(q int) string { return r.names[q] }
	return r
}

// id returns the number of a state.
func (r *reader) id(name string) int {
	q, known := r.ids[name]
	if !known {
		q = len(r.names)
		r.ids[name], r.names = q, append(r.names, name)
	}
	return q
}

func (r *reader) read(read func(*reader, string) error, src string) (*formats.DFA, error) {
	if err := read(r, src); err != nil {
		return nil, err
	}
	return r.document()
}

func (r *reader) document() (*formats.DFA, error) {
	d, err := r.Build(r.props, r.initial)
	if err != nil {
		return nil, err
	}
	doc, err := d.Minimize().Document()
	if err != nil {
		return nil, err
	}
	return doc, doc.Validate()
}
