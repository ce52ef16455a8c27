// Command ltlf2dfa translates an LTLf formula to its minimal DFA.
package main

import (
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/cli/limit"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/requirement"
)

func main() {
	os.Exit(command.Main(&cli.App{
		Name:      "ltlf2dfa",
		Usage:     "translate an LTLf formula to its minimal DFA",
		UsageText: "ltlf2dfa [options] [-f FORMULA | FILE]",
		Description: "Operators, loosest first: <->, ->, |, &, then U R W M, then ! X WX F G. X is the strong next.\n" +
			"F[0..50] a is a within 50 steps; G[0..20] a is a now and at 20 more steps, which the trace must have.\n" +
			"Constants are true, false and last. A formula may use the past operators S Y WY O H instead.",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "formula", Aliases: []string{"f"}, Usage: "translate this `FORMULA`, not a file"},
			&cli.StringFlag{Name: "syntax", Value: "default", Usage: "read formulas as this `TOOL` does: default, spot, ltlf2dfa or lydia"},
			&cli.StringFlag{Name: "to", Value: "json", Usage: "write this `FORMAT`: json, dot, hoa, mermaid, rm or stats"},
			&cli.StringFlag{Name: "rename", Usage: "write the automaton with other names, from a `LIST` such as coffee=f,office=g"},
			&cli.StringFlag{Name: "check", Usage: "say whether the trace in this `FILE` satisfies the formula"},
			&cli.BoolFlag{Name: "follow", Usage: "with --check, write a line of JSON for each step as soon as it is read", DisableDefaultText: true},
			&cli.StringFlag{Name: "accept", Usage: "check by this `RULE` of parmod-train: first, end or again", DefaultText: "the trace's own, or end"},
			&cli.StringFlag{Name: "equivalent", Usage: "compare with `OTHER`, a file or a formula, and write a shortest trace that tells them apart"},
			&cli.BoolFlag{Name: "witness", Usage: "write a shortest trace that satisfies the formula", DisableDefaultText: true},
			command.CountFlag("max-states", dfa.DefaultMaxStates, 1, "give up on an automaton of more than `N` states"),
		}, limit.Flags()...),
		Action: run,
	}, "echo 'F(red & X F blue)' | ltlf2dfa | tpc -n 6 | parmod-train | parmod-eval"))
}

// A mode is one thing to do with a formula. It returns the function that writes the result, which
// is no longer held to the limits.
type mode func(c *cli.Context, spec *ltlf.Spec) (write func() error, err error)

func run(c *cli.Context) error {
	do, err := chooseMode(c)
	if err != nil {
		return err
	}
	name, data, err := input(c)
	if err != nil {
		return err
	}
	write, err := limit.Run(c, func() (func() error, error) {
		spec, list, err := read(c, name, data)
		if err != nil {
			return nil, err
		} else if list != nil {
			return runList(c, list)
		}
		return do(c, spec)
	})
	if err != nil {
		return err
	}
	return write()
}

// chooseMode also refuses bad flags, before any time is spent on the input.
func chooseMode(c *cli.Context) (mode, error) {
	if _, err := command.Choice(c, "to", "json", "dot", "hoa", "mermaid", "rm", "stats"); err != nil {
		return nil, err
	}
	if _, err := command.Choice(c, "accept", "first", "end", "again"); err != nil && c.IsSet("accept") {
		return nil, err
	}
	if _, err := syntax(c); err != nil {
		return nil, err
	}
	given := slices.DeleteFunc([]string{"check", "equivalent", "witness", "to"}, func(flag string) bool {
		return !c.IsSet(flag) || flag == "witness" && !c.Bool(flag)
	})
	switch {
	case len(given) > 1:
		return nil, fault.BadInput("--%s and --%s cannot be used together", given[0], given[1])
	case c.IsSet("accept") && !c.IsSet("check"):
		return nil, fault.BadInput("--accept is for --check").WithHint("to train under a rule, give it to parmod-train")
	case c.Bool("follow") && !c.IsSet("check"):
		return nil, fault.BadInput("--follow is for --check").WithHint("--check - --follow watches stdin")
	case c.IsSet("rename") && len(given) == 1 && (given[0] != "to" || c.String("to") == "stats"):
		return nil, fault.BadInput("--rename is for an automaton that is written out, and cannot be used with --%s", given[0])
	case c.IsSet("check"):
		return checkTrace, nil
	case c.IsSet("equivalent"):
		return compare, nil
	case c.Bool("witness"):
		return witness, nil
	case c.String("to") == "stats":
		return stats, nil
	}
	return automaton, nil
}

func input(c *cli.Context) (name string, data []byte, err error) {
	switch fromStdin := c.NArg() == 0 || c.Args().First() == "-"; {
	case c.IsSet("formula") && c.NArg() > 0:
		return "", nil, fault.BadInput("got both -f and the file %q", c.Args().First()).WithHint("put the whole formula in single quotes")
	case c.IsSet("formula"):
		return "formula", []byte(c.String("formula")), nil
	case fromStdin && (c.String("check") == "-" || c.String("equivalent") == "-"):
		return "", nil, fault.BadInput("stdin cannot be both inputs").WithHint("give the formula with -f or as a file")
	}
	return command.Input(c)
}

func syntax(c *cli.Context) (*ltlf.Syntax, error) {
	var names []string
	for _, s := range ltlf.Syntaxes {
		names = append(names, s.Name)
	}
	name, err := command.Choice(c, "syntax", names...)
	if err != nil {
		return nil, err
	}
	return ltlf.Syntaxes[slices.Index(names, name)], nil
}

// read returns a formula, or else a list of requirements.
func read(c *cli.Context, name string, data []byte, known ...string) (spec *ltlf.Spec, list *requirement.List, err error) {
	s, err := syntax(c)
	if err != nil {
		return nil, nil, err
	}
	if s == ltlf.Default {
		spec, list, err = requirement.Read(name, data, known...)
	} else {
		spec, err = ltlf.Parse(name, data, s, known...)
	}
	if spec != nil {
		notes(c, spec.Notes)
	}
	return spec, list, err
}

func parse(c *cli.Context, name string, data []byte, known ...string) (*ltlf.Spec, error) {
	spec, list, err := read(c, name, data, known...)
	if err == nil && list != nil {
		return nil, fault.BadInput("%s: only formulas in symbols can be compared, and this is a list of requirements", name)
	}
	return spec, err
}

func notes(c *cli.Context, all []string) {
	for _, note := range all {
		command.Note(c, "%s", note)
	}
}
