package main

import (
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/report"
	"parmod/internal/train/eval"
)

// retestFlags are those with which a report evaluates its runs afresh. Any of them asks for that.
func retestFlags() []cli.Flag {
	return slices.Concat(trialFlags("test every run afresh, on the same"), taskFlags(), []cli.Flag{
		&cli.StringSliceFlag{Name: "controller", Usage: "add a row for this `CONTROLLER` of parmod-gym, which --env-cmd runs"},
	})
}

// retested returns the report of some runs, with the fresh evaluations and the controllers that the flags ask for.
func retested(c *cli.Context, runs []*report.Run, options report.Options) (*report.Report, error) {
	if !slices.ContainsFunc(retestFlags(), func(f cli.Flag) bool { return c.IsSet(f.Names()[0]) }) {
		return report.New(runs, options)
	}
	if c.IsSet("controller") && !c.IsSet("env-cmd") {
		return nil, fault.BadInput("--controller needs --env-cmd, with the parmod-gym command that it is added to")
	}
	tasks, err := retest(c, runs)
	if err != nil {
		return nil, err
	}
	r, err := report.New(runs, options)
	if err != nil {
		return nil, err
	}
	program := c.String("env-cmd")
	for _, controller := range c.StringSlice("controller") {
		if err := c.Set("env-cmd", program+" --controller "+quoted(controller)); err != nil {
			return nil, err
		}
		for _, task := range r.Tasks {
			result, err := test(c, &formats.Policy{Ranks: *tasks[task.Groups[0].Runs[0]]})
			if err != nil {
				return nil, fmt.Errorf("%s: %w", controller, err)
			}
			task.AddController(filepath.Base(controller), result)
		}
	}
	return r, nil
}

// retest evaluates each run, and returns its task. One that has none of its own gets that of --task.
func retest(c *cli.Context, runs []*report.Run) (tasks map[*report.Run]*formats.Ranks, err error) {
	var given *formats.Ranks
	if err := checkRule(c); err != nil {
		return nil, err
	}
	if c.IsSet("task") {
		if given, err = readTask(c); err != nil {
			return nil, err
		}
	}
	tasks, used := map[*report.Run]*formats.Ranks{}, false
	for _, run := range runs {
		name, data, err := command.ReadFile(filepath.Join(run.Path, formats.PolicyFile))
		if err != nil {
			return nil, err
		}
		policy, err := formats.ReadPolicy(name, data)
		if err == nil && given != nil && (policy.NeedsTask() || isTaskless(policy)) {
			policy, err = bind(c, policy, given)
			run.Formula, used = given.DFA.Formula, true
		}
		var result *formats.Evaluation
		if err == nil {
			result, err = test(c, policy)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", run.Path, err)
		}
		run.Retest(result)
		tasks[run] = &policy.Ranks
	}
	noteIdle(c, "task", "a run of --no-task or --all-tasks", used)
	return tasks, nil
}

func test(c *cli.Context, policy *formats.Policy) (result *formats.Evaluation, err error) {
	err = withTrial(c, policy, func(evaluator *eval.Evaluator, trial eval.Trial, _ env.Source) (err error) {
		result, err = evaluator.Test(trial, nil)
		return err
	})
	return result, err
}

// quoted returns a word as the shell of --env-cmd takes it.
func quoted(word string) string {
	if runtime.GOOS == "windows" {
		return strings.ReplaceAll(strconv.Quote(word), `\\`, `\`)
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
