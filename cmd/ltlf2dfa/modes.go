package main

import (
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/logic/check"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/exchange"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/machine"
)

var writers = map[string]func(io.Writer, *formats.DFA) error{
	"json":    func(w io.Writer, doc *formats.DFA) error { return doc.Write(w) },
	"dot":     exchange.WriteDOT,
	"hoa":     exchange.WriteHOA,
	"mermaid": exchange.WriteMermaid,
	"rm":      machine.Write,
}

func translate(c *cli.Context, spec *ltlf.Spec) (*dfa.DFA, error) {
	return dfa.Translate(spec, c.Int("max-states"))
}

// printing returns the function that writes a result, and then fails with missed unless that is nil.
func printing(result string, missed error) (func() error, error) {
	return func() error {
		if _, err := io.WriteString(os.Stdout, result); err != nil {
			return err
		}
		return missed
	}, nil
}

func automaton(c *cli.Context, spec *ltlf.Spec) (func() error, error) {
	d, err := translate(c, spec)
	if err != nil {
		return nil, err
	}
	doc, err := d.Document()
	if err == nil && c.IsSet("rename") {
		err = exchange.Rename(doc, c.String("rename"))
	}
	if err == nil && c.String("to") == "rm" && slices.ContainsFunc(doc.Propositions, func(name string) bool { return utf8.RuneCountInString(name) > 1 }) {
		command.Note(c, "the reward_machines library takes one letter for each proposition; --rename gives them such names")
	}
	return func() error { return writers[c.String("to")](os.Stdout, doc) }, err
}

func stats(c *cli.Context, spec *ltlf.Spec) (func() error, error) {
	d, err := translate(c, spec)
	if err != nil {
		return nil, err
	}
	s := d.Stats()
	return func() error { return json.NewEncoder(os.Stdout).Encode(s) }, nil
}

func witness(c *cli.Context, spec *ltlf.Spec) (func() error, error) {
	d, err := translate(c, spec)
	if err != nil {
		return nil, err
	}
	trace := d.Witness()
	if trace == nil {
		return nil, fault.Missed("the formula is unsatisfiable: no trace satisfies it")
	}
	return printing(check.Format(trace), nil)
}

func compare(c *cli.Context, first *ltlf.Spec) (func() error, error) {
	second, err := parseOther(c, first.Props)
	if err != nil {
		return nil, err
	}
	a, err := translate(c, first)
	if err != nil {
		return nil, err
	}
	b, err := translate(c, second)
	if err != nil {
		return nil, err
	}
	difference, err := dfa.Difference(a, b, c.Int("max-states"))
	if err != nil {
		return nil, err
	}
	trace := difference.Witness()
	if trace == nil {
		return printing("equivalent\n", nil)
	}
	which := "the second"
	if check.Judge(a, check.Episode{Steps: trace}).Satisfied {
		which = "the first"
	}
	return printing(check.Format(trace), fault.Missed("the formulas differ: this trace satisfies only %s formula", which))
}

// parseOther reads the value of --equivalent: the file of that name if there is one, or a formula.
func parseOther(c *cli.Context, known []string) (*ltlf.Spec, error) {
	other := c.String("equivalent")
	_, err := os.Stat(other)
	looksLikePath := strings.ContainsAny(other, "./") && !strings.ContainsAny(other, ` "([\`)
	if err != nil && other != "-" && !looksLikePath {
		return parse(c, "--equivalent", []byte(other), known...)
	}
	name, data, err := command.ReadFile(other)
	if err != nil {
		return nil, err
	}
	return parse(c, name, data, known...)
}
