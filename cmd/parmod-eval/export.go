package main

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/whole"
	"parmod/internal/cli/command"
	"parmod/internal/logic/phase"
	"parmod/internal/report/cheader"
	"parmod/internal/report/npz"
	"parmod/internal/report/onnx"
	"parmod/internal/report/program"
)

func exportCommand() *cli.Command {
	return command.WithExample("ltlf2dfa task.ltlf | tpc | parmod-train --observe raw | parmod-eval export --onnx policy.onnx", &cli.Command{
		Name:      "export",
		Usage:     "write a policy as a C header, an ONNX model or NumPy arrays, or its episodes as a data set",
		UsageText: "parmod-eval export [POLICY | DIR] [--task RANKS] [--policy FILE] [--c FILE] [--onnx FILE [--standalone]] [--after WHAT] [--npz FILE] [--episodes-npz FILE [options]]",
		Description: "The header has the policy and its monitors. Given a task and no policy, it has the monitors alone.\n" +
			"The model takes \"observation\" and the DFA state \"q\", and gives the greedy \"action\".\n" +
			"With --standalone it also takes \"labels\", and gives \"next_q\", \"accepted\" and \"violated\".\n" +
			"The DFA of NAME.onnx, or of the weights in NAME.npz, goes to NAME.dfa.json.\n" +
			"The episodes are those that parmod-eval runs with the same options.",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "c", Usage: "write a C99 header to `FILE`, whose name starts all the names in it"},
			&cli.StringFlag{
				Name: "after", DefaultText: "idle; continue for requirements",
				Usage: "`WHAT` the header or a model that stands alone does once the task is over or broken: idle, continue, restart, or an action such as -3,0",
			},
			&cli.StringFlag{Name: "onnx", Usage: "write the model to `FILE`"},
			&cli.BoolFlag{Name: "standalone", Usage: "put the DFA in the model, and give it the environment's own observations and actions", DisableDefaultText: true},
			&cli.StringFlag{Name: "npz", Usage: "write the weights to `FILE`, for NumPy"},
			&cli.StringFlag{Name: "episodes-npz", Usage: "run episodes, and write their steps to `FILE` as arrays for offline RL"},
			&cli.StringFlag{Name: "policy", Usage: "write the policy to `FILE`, bound to the task of --task"},
		}, slices.Concat(taskFlags(), datasetFlags())...),
		Action: exportAction,
	})
}

// An export is a kind of file that can be made of a policy.
type export struct {
	flag, noun string
	dfaSuffix  string // what ".dfa.json" replaces in the file's name; empty if no DFA goes with it
	// prepare does all that can fail, but for writing.
	prepare func(*cli.Context, *formats.Policy) (write func(io.Writer) error, err error)
}

var exports = []export{
	{"c", "header", "", prepareHeader},
	{"onnx", "model", ".onnx", prepareModel},
	{"npz", "weights", ".npz", prepareWeights},
	{"episodes-npz", "episodes", "", prepareDataset},
	{"policy", "policy", "", preparePolicy},
}

func (e export) dfaPath(c *cli.Context) string {
	return strings.TrimSuffix(c.String(e.flag), e.dfaSuffix) + ".dfa.json"
}

func exportAction(c *cli.Context) error {
	asked := slices.DeleteFunc(slices.Clone(exports), func(e export) bool { return !c.IsSet(e.flag) })
	if err := cmp.Or(checkDestinations(c, asked), checkDatasetFlags(c)); err != nil {
		return err
	}
	if c.Bool("standalone") && !c.IsSet("onnx") {
		return fault.BadInput("--standalone is for a model, and so needs --onnx")
	}
	if c.IsSet("c") && c.IsSet("task") && c.NArg() == 0 && len(asked) == 1 {
		return exportMonitors(c)
	}
	policy, err := readBoundPolicy(c)
	if err != nil {
		return err
	}
	follows := c.IsSet("c") || standsAlone(c, policy)
	if c.IsSet("after") && (!follows || c.IsSet("onnx") && !standsAlone(c, policy)) {
		return fault.BadInput("--after is for an export that follows the task itself: --c, or --onnx with --standalone")
	}
	var files []whole.File
	for _, e := range asked {
		content, err := e.prepare(c, policy)
		if err != nil {
			return err
		}
		if files = append(files, whole.File{Path: c.String(e.flag), Content: content}); e.dfaSuffix != "" {
			files = append(files, whole.File{Path: e.dfaPath(c), Content: policy.Ranks.DFA.Write})
		}
	}
	if after, err := program.ParseAfter(c.String("after"), policy); err == nil && follows {
		command.Note(c, "%s", after)
	}
	return whole.WriteAll(files...)
}

// exportMonitors writes the header of a task alone. Unless a rule is given, the whole trace decides, as in ltlf2dfa --check.
func exportMonitors(c *cli.Context) error {
	if c.IsSet("after") {
		return fault.BadInput("--after says what a policy does, and there is none").WithHint("name the policy's file or folder, and leave out --task")
	}
	if _, err := command.Choice(c, "accept", formats.AcceptFirst, formats.AcceptEnd, formats.AcceptAgain); err != nil && c.IsSet("accept") {
		return err
	}
	ranks, err := readTask(c)
	if err == nil && !c.IsSet("accept") && !ranks.Lasts() && phase.Breakable(&ranks.DFA) {
		ranks, err = phase.UnderRule(ranks, formats.Rule{Accept: formats.AcceptEnd})
	}
	if err != nil {
		return err
	}
	header, err := cheader.Monitors(ranks, c.String("c"), command.Version)
	if err != nil {
		return err
	}
	command.Note(c, "no policy was named, so the header has the monitors alone")
	return whole.WriteAll(whole.File{Path: c.String("c"), Content: whole.Bytes(header)})
}

func prepareHeader(c *cli.Context, policy *formats.Policy) (func(io.Writer) error, error) {
	after, err := program.ParseAfter(c.String("after"), policy)
	if err != nil {
		return nil, err
	}
	header, err := cheader.Policy(policy, after, c.String("c"), command.Version)
	return whole.Bytes(header), err
}

// checkDestinations refuses to write over a policy, or to write two things to one file.
func checkDestinations(c *cli.Context, asked []export) error {
	if len(asked) == 0 {
		return fault.BadInput("export needs --c, --onnx, --npz, --episodes-npz or --policy, with the name of a file")
	}
	var paths, nouns []string
	for _, e := range asked {
		path := c.String(e.flag)
		if path == "" || path == "-" {
			return fault.BadInput("export needs --%s with the name of a file", e.flag).WithHint("it does not write to stdout")
		}
		if paths, nouns = append(paths, path), append(nouns, e.noun); e.dfaSuffix != "" {
			paths, nouns = append(paths, e.dfaPath(c)), append(nouns, "DFA")
		}
	}
	if c.IsSet("c") && command.SameFile(c.String("c"), c.String("task")) {
		return fault.BadInput("--c would write over the task %s", c.String("task"))
	}
	for i, path := range paths {
		if nouns[i] == "policy" && !replacesSource(c, path) {
			continue
		}
		if holdsPolicy(path) {
			return fault.BadInput("%s is a policy, which the %s would replace", path, nouns[i]).WithHint("the option names the file to write")
		}
	}
	for i, path := range paths {
		for j, other := range paths[:i] {
			if nouns[i] != nouns[j] && (filepath.Clean(path) == filepath.Clean(other) || command.SameFile(path, other)) {
				return fault.BadInput("the %s and the %s would both go to %s", nouns[j], nouns[i], path)
			}
		}
	}
	return nil
}

// replacesSource reports whether a path is that of the policy which is read, or of any run's own.
func replacesSource(c *cli.Context, path string) bool {
	return command.SameFile(path, c.Args().First()) || filepath.Base(path) == formats.PolicyFile ||
		command.SameFile(path, filepath.Join(c.Args().First(), formats.PolicyFile))
}

// holdsPolicy goes by a file's header, so that it also finds a policy that this version cannot read.
func holdsPolicy(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 32))
	return bytes.Contains(start, []byte(formats.PolicyFormat))
}

// standsAlone reports whether there is a model with the task inside. That of requirements cannot do without their monitors.
func standsAlone(c *cli.Context, policy *formats.Policy) bool {
	return c.Bool("standalone") || c.IsSet("onnx") && policy.Ranks.DFA.Monitors != nil
}

func prepareModel(c *cli.Context, policy *formats.Policy) (func(io.Writer) error, error) {
	after, err := program.ParseAfter(c.String("after"), policy)
	if err != nil {
		return nil, err
	}
	build, notes := onnx.Model, onnx.Notes
	if standsAlone(c, policy) {
		build = func(p *formats.Policy, version string) ([]byte, error) { return onnx.Standalone(p, after, version) }
		notes = onnx.StandaloneNotes
	}
	model, err := build(policy, command.Version)
	if err != nil {
		return nil, err
	}
	for _, note := range notes(policy) {
		command.Note(c, "%s", note)
	}
	return whole.Bytes(model), nil
}

func prepareWeights(c *cli.Context, policy *formats.Policy) (func(io.Writer) error, error) {
	if policy.Observation.View == formats.ViewRelative {
		command.Note(c, "the weights take the relative view, not the environment's state; train with --observe raw for some that stand alone")
	}
	if n := policy.Ranks.DFA.Monitors.Inputs(); n > 0 {
		command.Note(c, "the weights take %d numbers from the monitors after the environment's state; the DFA's file has the monitors", n)
	}
	return func(w io.Writer) error { return npz.WritePolicy(w, policy) }, nil
}
