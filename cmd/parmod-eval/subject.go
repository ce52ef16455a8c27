package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/logic/phase"
)

// The subject of a test is a policy, or the controller that a program has in its loop.

// subjectFlags are those of a test, but for the number of its episodes.
func subjectFlags() []cli.Flag {
	flags := slices.DeleteFunc(trialFlags(""), func(f cli.Flag) bool { return f.Names()[0] == "episodes" })
	return append(flags, taskFlags()...)
}

// readSubject is like readBoundPolicy. Where only the program can tell whether a policy is to come from stdin, it
// returns one that has nothing but the task, which settleSubject completes.
func readSubject(c *cli.Context) (*formats.Policy, error) {
	if c.Args().Present() || !c.IsSet("env-cmd") || !c.IsSet("task") || c.String("task") == "" {
		return readPolicyAndTask(c)
	}
	if err := checkRule(c); err != nil {
		return nil, err
	}
	ranks, err := readTask(c)
	if err != nil {
		return nil, err
	}
	return &formats.Policy{Ranks: *ranks}, nil
}

// settleSubject makes sure that exactly one of the policy and the environment chooses the actions.
func settleSubject(c *cli.Context, policy *formats.Policy, spec *env.Spec) error {
	switch pending := policy.Actors == nil; {
	case !pending && spec.Controller != "":
		return fault.BadInput("the environment has the controller %s, so it takes no policy", spec.Controller).
			WithHint("leave out the policy and give --task, or leave out --controller")
	case !pending:
		return nil
	case spec.Controller != "":
		if c.IsSet("sample") {
			command.Note(c, "--sample has no effect on a controller")
		}
		ranks, err := forScoring(c, &policy.Ranks)
		if err == nil {
			*policy = *idlePolicy(ranks, spec)
		}
		return err
	case c.String("task") == "-":
		return errNoPolicy()
	}
	read, err := readPolicy(c)
	if err == nil {
		read, err = bind(c, read, &policy.Ranks)
	}
	if err == nil {
		*policy = *read
	}
	return err
}

// forScoring returns the task by which to judge what was made without it. One such as G safe would be met at the reset
// under the default rule, and any claim would hold, so it is judged at the end.
func forScoring(c *cli.Context, ranks *formats.Ranks) (*formats.Ranks, error) {
	if ranks.Lasts() || c.IsSet("accept") || !phase.Breakable(&ranks.DFA) {
		return ranks, nil
	}
	goesOn := func(e formats.DFAEdge) bool { return ranks.States[e.To].Kind == formats.KindPhase }
	if slices.ContainsFunc(ranks.DFA.States[ranks.DFA.Initial].Edges, goesOn) {
		command.Note(c, "episodes end as soon as the task holds, though it could still be broken; --accept end keeps it to the horizon")
		return ranks, nil
	}
	command.Note(c, "this task holds from the start, so it is kept to the horizon, as under --accept end")
	return phase.UnderRule(ranks, formats.Rule{Accept: formats.AcceptEnd, AcceptTerminated: ranks.AcceptTerminated})
}

func errNoPolicy() error {
	return fault.BadInput("the task and the policy cannot both come from stdin").
		WithHint("name the policy's file or folder, or give parmod-gym a --controller")
}

// idlePolicy returns a policy without weights, for an environment whose actions come from elsewhere.
func idlePolicy(ranks *formats.Ranks, spec *env.Spec) *formats.Policy {
	size := len(spec.State)
	return withTask(&formats.Policy{
		Observation: formats.Observation{View: formats.ViewRaw, ViewSize: size, Center: make(formats.Floats, size), Scale: slices.Repeat(formats.Floats{1}, size)},
		Action:      *spec.Document(), Actors: []*formats.Actor{nil},
	}, ranks)
}

// withTask returns a policy that knows of no task, and acts in the same way in every state of one.
func withTask(policy *formats.Policy, ranks *formats.Ranks) *formats.Policy {
	bound := *policy
	bound.Blind, bound.Ranks, bound.Network = true, *ranks, make([]int, len(ranks.States))
	for q, state := range ranks.States {
		if state.Kind != formats.KindPhase {
			bound.Network[q] = -1
		}
	}
	return &bound
}

// isTaskless reports whether a policy was trained with --no-task.
func isTaskless(policy *formats.Policy) bool {
	return policy.Skills == nil && len(policy.Network) == 1 && policy.Network[0] == 0 && policy.Ranks.DFA.Formula == "false"
}
