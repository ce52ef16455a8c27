package main

import (
	"reflect"

	"github.com/urfave/cli/v2"

	"parmod/internal/cli/command"
	"parmod/internal/train/config"
)

// shortHelp lists what a first user needs.
var shortHelp = []command.Section{
	{Heading: "Environment", Flags: []string{"env-cmd", "env", "env-timeout"}},
	{Heading: "Run", Flags: []string{"output", "resume", "force", "seed", "workers", "config", "tensorboard", "quiet"}},
	{Heading: "When to stop", Flags: []string{"until", "steps", "time", "min-success"}},
	{Heading: "Learning", Flags: []string{"accept", "memory", "algo", "rate", "gamma", "hidden", "entropy", "env-reward", "no-task", "all-tasks", "from"}},
	{Heading: "More", Flags: []string{"help-all", "version"}},
}

// usualNames gives, for a setting's flag, the name that other libraries have for it.
var usualNames = map[string][]string{
	"rate": {"learning-rate"}, "entropy": {"ent-coef"}, "sharpness": {"init-scale"}, "overshoot": {"bounds-loss"},
	"batch": {"batch-size"}, "lambda": {"gae-lambda"}, "clip": {"clip-range"}, "value-weight": {"vf-coef"},
	"grad-norm": {"max-grad-norm"}, "buffer": {"buffer-size"}, "epochs": {"n-epochs"}, "steps": {"total-timesteps"},
}

const adaptive = "chosen for the environment"

// defaultTexts is what the help says of the defaults of the short help's settings. A text that is
// a value must be the default in every environment.
var defaultTexts = map[string]string{
	"seed": "1", "workers": "0", "until": "converged", "steps": adaptive, "time": "0", "min-success": "0.8",
	"algo": adaptive, "rate": adaptive, "gamma": adaptive, "hidden": adaptive, "entropy": adaptive, "env-reward": "0", "accept": "first",
}

// settingFlags returns a flag for each setting of the config.
func settingFlags() (flags []cli.Flag) {
	for _, s := range config.Settings {
		name := s.Flag()
		if s.IsSwitch() {
			flags = append(flags, &cli.BoolFlag{Name: name, Aliases: usualNames[name], Usage: s.Usage(), Category: s.Group, Hidden: s.Retired()})
			continue
		}
		flags = append(flags, &command.ValueFlag{ValueName: valueName(s.Type), StringFlag: cli.StringFlag{
			Name: name, Aliases: usualNames[name], Usage: s.Usage(), Category: s.Group, DefaultText: defaultTexts[name], Hidden: s.Retired(),
		}})
	}
	return flags
}

// valueName returns the word that stands for a value in the help.
func valueName(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[config.Duration]():
		return "TIME"
	case t.Kind() == reflect.Slice:
		return valueName(t.Elem()) + ",..."
	case zero.CanInt():
		return "N"
	case zero.CanFloat():
		return "X"
	}
	return "NAME"
}
