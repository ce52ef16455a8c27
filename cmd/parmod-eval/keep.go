package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/whole"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/evidence/exact"
	"parmod/internal/evidence/falsify"
	"parmod/internal/train/eval"
)

// keepFlags are those that say where episodes are kept as counterexamples.
func keepFlags(what string) []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "keep " + what + " in `DIR`, as 001.json and so on"},
		command.CountFlag("keep", 50, 1, "keep at most `N` of them"),
		&cli.BoolFlag{Name: "force", Usage: "replace those that are in that folder already", DisableDefaultText: true},
	}
}

func keptName(c *cli.Context, i int) string {
	return filepath.Join(c.String("output"), fmt.Sprintf("%03d.json", i+1))
}

// earlierKept returns the counterexamples that an earlier command has kept in the folder.
func earlierKept(c *cli.Context) (paths []string, _ error) {
	entries, err := os.ReadDir(c.String("output"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fault.BadInput("cannot keep episodes in %s: %w", c.String("output"), errors.Unwrap(err))
	}
	numbered := regexp.MustCompile(`^\d{3,}\.json$`)
	for _, entry := range entries {
		if path := filepath.Join(c.String("output"), entry.Name()); numbered.MatchString(entry.Name()) {
			if data, _ := os.ReadFile(path); formats.Detect(data) != formats.CounterexampleFormat {
				return nil, fault.BadInput("%s is in the way, and is no counterexample", path).WithHint("give -o another folder")
			}
			paths = append(paths, path)
		}
	}
	return paths, nil
}

// checkKeep refuses a folder before any work is done.
func checkKeep(c *cli.Context) error {
	noteIdle(c, "force", "-o", c.IsSet("output"))
	switch folder := c.String("output"); {
	case !c.IsSet("output"):
		return nil
	case folder == "" || folder == "-":
		return fault.BadInput("-o needs the name of a folder")
	}
	earlier, err := earlierKept(c)
	if len(earlier) > 0 && !c.Bool("force") {
		return fault.BadInput("%s has counterexamples already", c.String("output")).WithHint("give -o another folder, or replace them with --force")
	}
	return cmp.Or(err, os.MkdirAll(c.String("output"), 0o777))
}

// keep replays the first of some episodes, and writes those that repeat if there is a folder. It returns their number.
func keep(c *cli.Context, stage *falsify.Stage, episodes []*falsify.Episode, environment env.Source) (int, error) {
	episodes = episodes[:min(len(episodes), c.Int("keep"))]
	docs, err := stage.Counterexamples(c.Context, episodes, environment.Scene())
	if lost := len(episodes) - len(docs); lost > 0 && err == nil {
		command.Note(c, "%d of %d episodes are not kept, since they do not repeat from their seed and their actions", lost, len(episodes))
	}
	if err != nil || !c.IsSet("output") {
		return len(docs), err
	}
	stale, err := earlierKept(c)
	for i := 0; i < len(docs) && err == nil; i++ {
		stale = slices.DeleteFunc(stale, func(path string) bool { return path == keptName(c, i) })
		err = whole.Write(keptName(c, i), docs[i].Write)
	}
	for i := 0; i < len(stale) && err == nil; i++ {
		err = os.Remove(stale[i])
	}
	return len(docs), err
}

// withEvidence runs a test, adds the exact probabilities if the environment has a model, and keeps the worst
// episodes if there is a folder for them.
func withEvidence(c *cli.Context, evaluator *eval.Evaluator, trial eval.Trial, environment env.Source, test func(eval.Trial) (*formats.Evaluation, error)) error {
	if err := checkKeep(c); err != nil {
		return err
	}
	noteIdle(c, "keep", "-o", c.IsSet("output"))
	worst := falsify.Worst{Most: c.Int("keep")}
	if c.IsSet("output") {
		trial.Watch = worst.Add
	}
	result, err := test(trial)
	if err != nil {
		return err
	}
	if environment.Spec().Modelled {
		if err := addExact(result, evaluator, trial, environment); err != nil {
			command.Note(c, "there is no exact probability: %v", err)
		}
	}
	_, err = keep(c, falsify.NewStage(evaluator, trial), worst.Episodes, environment)
	return err
}

func addExact(result *formats.Evaluation, evaluator *eval.Evaluator, trial eval.Trial, environment env.Source) error {
	model, err := env.ModelOf(environment)
	if err != nil {
		return err
	}
	policy := evaluator.Chances(trial)
	own, best, err := exact.Solve(evaluator.Task(), model, policy)
	if err != nil {
		return err
	}
	if result.OptimalProbability = &best; policy == nil {
		return errors.New("the choices of a controller, or of a policy that plans or remembers, may depend on more than the state")
	}
	result.ExactProbability = &own
	return nil
}
