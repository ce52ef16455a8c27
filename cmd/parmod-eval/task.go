package main

import (
	"cmp"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/logic/phase"
	"parmod/internal/train/skills"
)

// taskFlags returns those that give a task to a policy for all tasks.
func taskFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "task", Usage: "the task in `RANKS`, from tpc, for a controller or a policy of --all-tasks or --no-task; - for stdin"},
		&cli.StringFlag{Name: "accept", Usage: "the `RULE` by which that task is to hold: first, end or again", DefaultText: formats.AcceptFirst},
		&cli.BoolFlag{Name: "accept-terminated", Usage: "under end or again, judge an episode that the environment ends by its trace", DisableDefaultText: true},
	}
}

// readBoundPolicy is like readPolicy, but binds the policy to the task of --task, and refuses one that has no task.
func readBoundPolicy(c *cli.Context) (*formats.Policy, error) {
	policy, err := readPolicyAndTask(c)
	if err == nil && policy.Blind {
		return nil, fault.BadInput("a policy of --no-task takes a task only to be scored against it")
	}
	return policy, err
}

// readPolicyAndTask also takes a policy of --no-task.
func readPolicyAndTask(c *cli.Context) (*formats.Policy, error) {
	if err := checkTaskFlags(c); err != nil {
		return nil, err
	}
	policy, err := readPolicy(c)
	switch {
	case err != nil:
		return nil, err
	case !c.IsSet("task"):
		return policy, checkPolicy(c, policy)
	}
	ranks, err := readTask(c)
	if err != nil {
		return nil, err
	}
	return bind(c, policy, ranks)
}

// bind gives a task to a policy that has none.
func bind(c *cli.Context, policy *formats.Policy, ranks *formats.Ranks) (*formats.Policy, error) {
	if isTaskless(policy) {
		ranks, err := forScoring(c, ranks)
		if err != nil {
			return nil, err
		}
		return withTask(policy, ranks), nil
	}
	policy, notes, err := skills.Bind(policy, ranks)
	if err != nil {
		return nil, err
	}
	for _, note := range notes {
		command.Note(c, "%s", note)
	}
	return policy, checkPolicy(c, policy)
}

func checkTaskFlags(c *cli.Context) error {
	if c.String("task") == "-" && cmp.Or(c.Args().First(), "-") == "-" {
		return cmp.Or(checkRule(c), errNoPolicy())
	}
	return checkRule(c)
}

func checkRule(c *cli.Context) error {
	rules := []string{formats.AcceptFirst, formats.AcceptEnd, formats.AcceptAgain}
	switch rule := c.String("accept"); {
	case !c.IsSet("task") && (c.IsSet("accept") || c.IsSet("accept-terminated")):
		return fault.BadInput("--accept goes with --task; a policy that has a task records its rule")
	case c.IsSet("accept") && !slices.Contains(rules, rule):
		return fault.BadInput("--accept cannot be %q", rule).WithChoices(rule, "The rules are", rules)
	case c.IsSet("task") && c.String("task") == "":
		return fault.BadInput("--task needs the name of a file, or - for stdin")
	}
	for _, flag := range []string{"trace", "onnx", "npz", "episodes-npz", "policy"} {
		if command.SameFile(c.String("task"), c.String(flag)) {
			return fault.BadInput("--%s would write over the task %s", flag, c.String("task"))
		}
	}
	return nil
}

// checkPolicy refuses to run a policy that has no task, or to draw the actions of one that plans.
func checkPolicy(c *cli.Context, policy *formats.Policy) error {
	if policy.NeedsTask() {
		return fault.BadInput("this policy is for all tasks, and has yet to be given one").
			WithHint("parmod-eval and parmod-eval export take one, as in: ltlf2dfa -f FORMULA | tpc | parmod-eval --task - DIR")
	}
	if c.Bool("sample") && policy.Skills != nil {
		return fault.BadInput("this policy plans by its values, and cannot take --sample")
	}
	return nil
}

func readTask(c *cli.Context) (*formats.Ranks, error) {
	name, data, err := command.ReadFile(c.String("task"))
	if err != nil {
		return nil, err
	}
	ranks, err := formats.ReadRanks(name, data)
	if err != nil {
		return nil, err
	}
	rule := formats.Rule{Accept: cmp.Or(c.String("accept"), ranks.Accept, formats.AcceptFirst), AcceptTerminated: c.Bool("accept-terminated") || ranks.AcceptTerminated}
	noteIdle(c, "accept-terminated", "--accept end or again", rule.Lasts())
	return phase.UnderRule(ranks, rule)
}

func preparePolicy(_ *cli.Context, policy *formats.Policy) (func(io.Writer) error, error) {
	return policy.Write, nil
}
