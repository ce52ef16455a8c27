package main

import (
	"encoding/json"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/env/condition"
	"parmod/internal/env/space"
	"parmod/internal/product"
	"parmod/internal/train/config"
	"parmod/internal/train/setup"
)

func rewardsCommand() *cli.Command {
	flags := []cli.Flag{command.CountFlag("horizon", 1000, 1, "take the defaults for episodes of `N` steps")}
	for _, s := range config.Settings {
		if s.Group == "Rewards" || slices.Contains([]string{"gamma", "preset", "accept", "accept-terminated"}, s.Flag()) {
			flags = append(flags, &cli.StringFlag{Name: s.Flag(), Usage: s.Usage()})
		}
	}
	return command.WithExample("ltlf2dfa -f 'F(key & F goal)' | tpc | parmod-train rewards --horizon 200", &cli.Command{
		Name:        "rewards",
		Usage:       "print what each step of a task pays, for another learner",
		UsageText:   "parmod-train rewards [RANKS] [--horizon N] [options]",
		Description: "Prints, as JSON, the rewards with which training would run on the environment of --env-cmd.",
		Flags:       flags,
		Action:      rewardsAction,
	})
}

func rewardsAction(c *cli.Context) error {
	given, err := layers(c)
	if err != nil {
		return err
	}
	name, data, err := command.Input(c)
	if err != nil {
		return err
	}
	ranks, err := formats.ReadRanks(name, data)
	if err != nil {
		return err
	}
	if ranks.DFA.Kind == formats.DFAMachine {
		return fault.BadInput("%s is a reward machine, whose rewards have no table", name)
	}
	spec := &env.Spec{Actions: space.Discrete(2), Propositions: ranks.DFA.Labels(), State: []string{""}, Horizon: c.Int("horizon")}
	for _, text := range ranks.DFA.Conditions {
		if e, err := condition.Parse(text); err == nil { // or else binding says what is wrong
			spec.State = append(spec.State, e.Variables()...)
		}
	}
	settings, err := config.Resolve(config.Facts{Spec: spec, Accept: ranks.Accept}, given...) // for the rule
	if err != nil {
		return err
	}
	if ranks, err = setup.UnderRule(ranks, settings); err != nil {
		return err
	}
	task, err := product.Bind(ranks, spec)
	if err != nil {
		return err
	}
	if settings, err = config.Resolve(config.Facts{Spec: spec, Accept: ranks.Accept, Stages: task.Stages(), Monitors: ranks.DFA.Monitors}, given...); err != nil {
		return err
	}
	table := product.NewRewards(task, settings.RewardSettings, float64(settings.Gamma), nil).Table()
	if table == nil {
		return fault.BadInput("--shaping %s depends on the margins, so it has no table", settings.Shaping)
	}
	out := json.NewEncoder(os.Stdout)
	out.SetEscapeHTML(false)
	return out.Encode(table)
}
