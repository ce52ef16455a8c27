package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize/english"
	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/whole"
	"parmod/internal/cli/command"
	"parmod/internal/compute/kernel"
	"parmod/internal/env"
	"parmod/internal/evidence"
	"parmod/internal/train/eval"
)

func evalAction(c *cli.Context) error {
	least := c.Float64("min-success")
	if !(least >= 0 && least <= 1) {
		return fault.BadInput("--min-success is %v; it must be from 0 to 1", least)
	}
	if c.Bool("observations") && !c.IsSet("trace") {
		return fault.BadInput("--observations adds to a trace, and so needs --trace")
	}
	if err := kernel.Err(); err != nil {
		return err
	}
	policy, err := readSubject(c)
	if err != nil {
		return err
	}
	if policy.Scene == "" && !c.IsSet("env") && !c.IsSet("env-cmd") {
		return fault.BadInput("this policy was trained on another program").WithHint("name that program again with --env-cmd")
	}
	var result *formats.Evaluation
	var random bool
	err = withTrial(c, policy, func(evaluator *eval.Evaluator, trial eval.Trial, environment env.Source) (err error) {
		random = environment.Spec().Random || environment.Scene() == nil || trial.Sample
		return withEvidence(c, evaluator, trial, environment, func(trial eval.Trial) (*formats.Evaluation, error) {
			result, err = evaluate(c, evaluator, trial, environment)
			return result, err
		})
	})
	if err != nil {
		return err
	}
	out := os.Stdout
	if c.String("trace") == "-" {
		out = os.Stderr
	}
	if err := json.NewEncoder(out).Encode(result); err != nil {
		return err
	}
	for _, note := range []string{eval.Untriggered(result.Requirements), eval.Shortfall(result.Requirements)} {
		if note != "" {
			command.Note(c, "%s", note)
		}
	}
	if result.SuccessRate < least {
		return fault.Missed("the success rate is %v, below --min-success %v", result.SuccessRate, least)
	}
	if random {
		noteTooFew(c, result, least)
	}
	return nil
}

// readPolicy reads the policy that the argument names, by its file or by its run's folder.
func readPolicy(c *cli.Context) (*formats.Policy, error) {
	var name string
	var data []byte
	info, err := os.Stat(c.Args().First())
	if c.NArg() == 1 && err == nil && info.IsDir() {
		name, data, err = command.ReadFile(filepath.Join(c.Args().First(), formats.PolicyFile))
	} else {
		name, data, err = command.Input(c)
	}
	if err != nil {
		return nil, err
	}
	if command.SameFile(name, c.String("trace")) {
		return nil, fault.BadInput("--trace would write over the policy %s", name)
	}
	return formats.ReadPolicy(name, data)
}

func evaluate(c *cli.Context, evaluator *eval.Evaluator, trial eval.Trial, environment env.Source) (result *formats.Evaluation, err error) {
	trial.Observations = c.Bool("observations")
	if !c.IsSet("trace") {
		return evaluator.Test(trial, nil)
	}
	play := func(w io.Writer) (err error) {
		trace := formats.NewTraceWriter(w, environment.Scene())
		result, err = evaluator.Test(trial, trace)
		return cmp.Or(err, trace.Flush())
	}
	if path := c.String("trace"); path == "-" {
		err = play(os.Stdout)
	} else {
		err = whole.Write(path, play)
	}
	return result, err
}

// noteTooFew says when random episodes reach a success rate, but are too few to show it.
func noteTooFew(c *cli.Context, result *formats.Evaluation, rate float64) {
	n := int64(result.Episodes)
	shown := evidence.Of(result.SuccessRate, result.Episodes).Interval(evidence.Risk)[0]
	if shown >= rate {
		return
	}
	remedy := "more episodes may"
	if needed := math.Ceil(math.Log(evidence.Risk/2) / math.Log(rate)); rate == 1 {
		remedy = "no number of episodes can"
	} else if needed > float64(n) {
		remedy = fmt.Sprintf("that takes at least %.0f", needed)
	}
	command.Note(c, "%s cannot show --min-success %v, only a rate of %v or more with 95%% confidence; %s",
		english.Plural(result.Episodes, "episode", ""), rate, shown, remedy)
}
