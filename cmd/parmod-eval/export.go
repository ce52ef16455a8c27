package main

import (
	"bytes"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/report/onnx"
)

func exportCommand() *cli.Command {
	return command.WithExample("ltlf2dfa task.ltlf | tpc | parmod-train --observe raw | parmod-eval export --onnx policy.onnx", &cli.Command{
		Name:      "export",
		Usage:     "write a policy as an ONNX model, with its DFA beside it",
		UsageText: "parmod-eval export [POLICY | DIR] --onnx FILE",
		Description: "The model takes \"observation\" and the DFA state \"q\", and gives the greedy \"action\".\n" +
			"The DFA of NAME.onnx goes to NAME.dfa.json.",
		Flags:  []cli.Flag{&cli.StringFlag{Name: "onnx", Usage: "write the model to `FILE`"}},
		Action: exportAction,
	})
}

func exportAction(c *cli.Context) error {
	path := c.String("onnx")
	if path == "" || path == "-" {
		return fault.BadInput("export needs --onnx with the name of a file").WithHint("it writes two files, so it cannot use stdout")
	}
	policy, err := readPolicy(c)
	if err != nil {
		return err
	}
	if old, err := os.ReadFile(path); err == nil {
		if _, err := formats.ReadPolicy(path, old); err == nil {
			return fault.BadInput("%s is a policy, which the model would replace", path).WithHint("--onnx names the file to write")
		}
	}
	model, err := onnx.Model(policy, command.Version)
	if err != nil {
		return err
	}
	var dfa bytes.Buffer
	if err := policy.Ranks.DFA.Write(&dfa); err != nil {
		return err
	}
	if err := writeFile(path, model); err != nil {
		return err
	}
	if policy.Observation.View != formats.ViewRaw {
		command.Note(c, "the model takes the %s view, not the environment's state; train with --observe raw for one that stands alone",
			policy.Observation.View)
	}
	return writeFile(strings.TrimSuffix(path, ".onnx")+".dfa.json", dfa.Bytes())
}

func writeFile(path string, data []byte) error {
	if err := os.WriteFile(path, data, 0o666); err != nil {
		return fault.Failure("cannot write a result: %w", err)
	}
	return nil
}
