package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/whole"
	"parmod/internal/cli/command"
	"parmod/internal/cli/source"
	"parmod/internal/env/render"
	"parmod/internal/evidence/falsify"
	"parmod/internal/train/eval"
)

func replayCommand() *cli.Command {
	return command.WithExample("parmod-eval replay failures/001.json --plot 001.png", &cli.Command{
		Name:      "replay",
		Usage:     "play a counterexample again, and draw it",
		UsageText: "parmod-eval replay [COUNTEREXAMPLE] [--plot FILE] [--trace FILE] [--env-cmd COMMAND]",
		Description: "Takes the file's actions, or those of the environment's controller if it has one. The status is 3 unless\n" +
			"the episode repeats to the bit.",
		Flags: append(source.Flags("the counterexample's own"),
			&cli.StringFlag{Name: "plot", Usage: "draw the signals, thresholds and deadlines in `FILE`, which ends in .png or .svg"},
			&cli.StringFlag{Name: "trace", Usage: "write every step to `FILE` as JSON Lines"},
		),
		Action: replayAction,
	})
}

func replayAction(c *cli.Context) error {
	name, data, err := command.Input(c)
	if err := cmp.Or(checkReplayFiles(c, name), err); err != nil {
		return err
	}
	doc, err := formats.ReadCounterexample(name, data)
	if err != nil {
		return err
	}
	if doc.Scene == nil && !c.IsSet("env") && !c.IsSet("env-cmd") {
		return fault.BadInput("%s needs the program of %s", name, doc.Environment).WithHint("name it with --env-cmd")
	}
	noteIdle(c, "env-timeout", "--env-cmd", c.IsSet("env-cmd"))
	environment, _, err := source.Open(c, doc.Scene, doc.Task.DFA.Labels())
	if err != nil {
		return err
	}
	defer environment.Close()
	if err := falsify.Fits(doc, environment.Spec()); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	policy := idlePolicy(&doc.Task, environment.Spec())
	evaluator, err := eval.ForPolicy(policy, environment, nil)
	if err != nil {
		return err
	}
	stage := falsify.NewStage(evaluator, eval.Trial{Actors: policy.Actors})
	episode, difference, err := stage.Replay(c.Context, doc)
	if err != nil {
		return err
	}
	if err := writeReplay(c, stage, episode, environment.Scene()); err != nil {
		return err
	}
	now := stage.Document(episode, nil)
	if difference != "" && now.Cause == formats.CauseNone {
		now.Requirement = ""
	}
	if err := printResult(&formats.Replay{Repeats: difference == "", Cause: now.Cause, Requirement: now.Requirement, Step: now.Step}); err != nil {
		return err
	}
	if difference != "" {
		return fault.Missed("%s does not repeat: %s", name, difference)
	}
	return nil
}

func checkReplayFiles(c *cli.Context, input string) error {
	for _, flag := range []string{"plot", "trace"} {
		switch path := c.String(flag); {
		case c.IsSet(flag) && (path == "" || path == "-"):
			return fault.BadInput("--%s needs the name of a file, since stdout takes the result", flag)
		case command.SameFile(path, input):
			return fault.BadInput("--%s would write over the counterexample %s", flag, input)
		}
	}
	switch end := strings.ToLower(filepath.Ext(c.String("plot"))); {
	case !c.IsSet("plot"):
	case end != ".png" && end != ".svg":
		return fault.BadInput("--plot is %q; it must end in .png or .svg", c.String("plot"))
	case filepath.Clean(c.String("plot")) == filepath.Clean(c.String("trace")):
		return fault.BadInput("the plot and the trace would both go to %s", c.String("plot"))
	}
	return nil
}

func writeReplay(c *cli.Context, stage *falsify.Stage, episode *falsify.Episode, scene []byte) error {
	var files []whole.File
	if c.IsSet("trace") {
		files = append(files, whole.File{Path: c.String("trace"), Content: func(w io.Writer) (err error) {
			trace := formats.NewTraceWriter(w, scene)
			for i := 0; i < len(episode.Trace) && err == nil; i++ {
				err = trace.Write(episode.Trace[i])
			}
			return cmp.Or(err, trace.Flush())
		}})
	}
	if c.IsSet("plot") {
		picture, err := drawReplay(stage, episode, strings.EqualFold(filepath.Ext(c.String("plot")), ".png"))
		if err != nil {
			return err
		}
		files = append(files, whole.File{Path: c.String("plot"), Content: whole.Bytes(picture)})
	}
	return whole.WriteAll(files...)
}

func drawReplay(stage *falsify.Stage, episode *falsify.Episode, pixels bool) ([]byte, error) {
	const width = 960
	var atoms []render.Atom
	names, margins := stage.Atoms(episode)
	for i, name := range names {
		atoms = append(atoms, render.Atom{Name: name, Margins: margins[i]})
	}
	plot, err := render.NewPlot(stage.WithDeadlines(episode), -1, atoms)
	switch {
	case err != nil:
		return nil, err
	case pixels:
		return plot.PNG(width)
	}
	return plot.SVG(width), nil
}
