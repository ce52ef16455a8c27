package main

import (
	"cmp"
	"encoding/json"
	"os"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/evidence"
	"parmod/internal/train/eval"
)

func verifyCommand() *cli.Command {
	return command.WithExample("parmod-eval verify run --min-success 0.999 -o worst", &cli.Command{
		Name:      "verify",
		Usage:     "play until a success rate is shown or refuted",
		UsageText: "parmod-eval verify [POLICY | DIR] --min-success R [--confidence C] [--episodes N] [-o DIR] [options]",
		Description: "The test is sequential, and its confidence holds wherever it stops. The verdict is holds, fails or\n" +
			"undecided. Only the first has status 0; the others have 3.",
		Flags: slices.Concat([]cli.Flag{
			&cli.Float64Flag{Name: "min-success", Usage: "the claim: a success rate of at least `R`, from 0 to 1", DefaultText: "none"},
			&cli.Float64Flag{Name: "confidence", Value: 1 - evidence.Risk, Usage: "a verdict is wrong with a chance of at most 1 - `C`"},
			command.OptionalCount("episodes", 1, "give up after `N` episodes", "ten times the fewest that can show the claim, and at least 10000"),
		}, subjectFlags(), keepFlags("the worst episodes")),
		Action: verifyAction,
	})
}

func verifyAction(c *cli.Context) error {
	rate, risk := c.Float64("min-success"), 1-c.Float64("confidence")
	switch {
	case !c.IsSet("min-success"):
		return fault.BadInput("verify needs a claim to test").WithHint("give one, as in --min-success 0.99")
	case !(rate > 0 && rate <= 1):
		return fault.BadInput("--min-success is %v; it must be above 0, and at most 1", rate)
	case !(risk > 0 && risk <= 0.5):
		return fault.BadInput("--confidence is %v; it must be at least 0.5, and below 1", c.Float64("confidence"))
	}
	policy, err := readSubject(c)
	if err != nil {
		return err
	}
	var result *formats.Verification
	err = withTrial(c, policy, func(evaluator *eval.Evaluator, trial eval.Trial, environment env.Source) error {
		trial.Episodes = planEpisodes(c, rate, risk, environment.Spec().Random || trial.Sample)
		return withEvidence(c, evaluator, trial, environment, func(trial eval.Trial) (_ *formats.Evaluation, err error) {
			if result, err = evaluator.Verify(trial, rate, risk); err != nil {
				return nil, err
			}
			return &result.Evaluation, nil
		})
	})
	if err := cmp.Or(err, printResult(result)); err != nil {
		return err
	}
	episodes := english.Plural(result.Episodes, "episode", "")
	switch result.Verdict {
	case formats.VerdictFails:
		return fault.Missed("the claim fails: %s show a success rate below %v", episodes, rate)
	case formats.VerdictUndecided:
		return fault.Missed("the claim is undecided: %s show only a success rate of %v or more", episodes, result.SuccessBound)
	}
	return nil
}

// planEpisodes says how many episodes a claim needs at the least, and returns how many it may have.
func planEpisodes(c *cli.Context, rate, risk float64, random bool) int {
	const fewest, spare = 10_000, 10
	most := c.Int("episodes")
	switch {
	case !random:
		command.Note(c, "nothing here is random, so one episode decides")
		return 1
	case rate == 1:
		command.Note(c, "no number of random episodes can show a success rate of 1; one failure refutes it")
	default:
		needed := evidence.Needed(rate, risk)
		command.Note(c, "showing a success rate of %v takes at least %s episodes, if none fails", rate, humanize.Comma(needed))
		if most < 0 {
			most = max(spare*int(needed), fewest)
		} else if int64(most) < needed {
			command.Note(c, "so --episodes %d can only refute it", most)
		}
	}
	if most < 0 {
		return fewest
	}
	return most
}

// printResult prints a line of JSON, unless there is no result.
func printResult[T any](result *T) error {
	if result == nil {
		return nil
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}
