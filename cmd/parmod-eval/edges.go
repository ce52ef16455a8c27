package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/report/edges"
	"parmod/internal/train/eval"
)

var edgeWriters = map[string]func(io.Writer, *formats.Edges) error{
	"json":  func(w io.Writer, doc *formats.Edges) error { return doc.Write(w) },
	"table": edges.WriteTable, "dot": edges.WriteDOT, "svg": edges.WriteSVG,
}

func edgesCommand() *cli.Command {
	return command.WithExample("parmod-eval edges run | tpc -n 4 | parmod-train", &cli.Command{
		Name:      "edges",
		Usage:     "show how often each edge of the automaton is taken, and at what cost",
		UsageText: "parmod-eval edges [DIR | EDGES | POLICY] [--to FORMAT] [--episodes N] [options]",
		Description: "Shows the edges.json of a run. Given a policy's file, or any option but --to, it measures\n" +
			"fresh episodes instead.",
		Flags:  append([]cli.Flag{&cli.StringFlag{Name: "to", Value: "json", Usage: "write this `FORMAT`: json, table, dot or svg"}}, trialFlags("measure")...),
		Action: edgesAction,
	})
}

func edgesAction(c *cli.Context) error {
	to, err := command.Choice(c, "to", "json", "table", "dot", "svg")
	if err != nil {
		return err
	}
	fresh := slices.ContainsFunc(trialFlags(""), func(f cli.Flag) bool { return c.IsSet(f.Names()[0]) })
	name, data, err := edgesInput(c, fresh)
	if err != nil {
		return err
	}
	var doc *formats.Edges
	switch format := formats.Detect(data); {
	case fresh && format == formats.EdgesFormat:
		return fault.BadInput("%s has edges that are measured already, but fresh episodes need a policy", name).
			WithHint("name the run's folder, or give no option but --to")
	case fresh || format == formats.PolicyFormat:
		doc, err = measureEdges(c, name, data)
	default:
		doc, err = formats.ReadEdges(name, data)
	}
	if err != nil {
		return err
	}
	return edgeWriters[to](os.Stdout, doc)
}

// edgesInput reads the argument. Of a run's folder it reads the edges or, for fresh episodes, the policy.
func edgesInput(c *cli.Context, fresh bool) (name string, data []byte, err error) {
	folder := c.Args().First()
	if info, err := os.Stat(folder); c.NArg() != 1 || err != nil || !info.IsDir() {
		return command.Input(c)
	}
	if !fresh {
		if name, data, err = command.ReadFile(filepath.Join(folder, formats.EdgesFile)); !errors.Is(err, fs.ErrNotExist) {
			return name, data, err
		}
		command.Note(c, "%s has no %s, so fresh episodes of its policy are measured", folder, formats.EdgesFile)
	}
	return command.ReadFile(filepath.Join(folder, formats.PolicyFile))
}

func measureEdges(c *cli.Context, name string, data []byte) (doc *formats.Edges, err error) {
	policy, err := formats.ReadPolicy(name, data)
	if err != nil {
		return nil, err
	}
	err = withTrial(c, policy, func(evaluator *eval.Evaluator, trial eval.Trial, _ env.Source) (err error) {
		doc, err = evaluator.Edges(trial)
		return err
	})
	return doc, err
}
