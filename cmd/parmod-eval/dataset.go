package main

import (
	"cmp"
	"encoding/json"
	"io"
	"runtime"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/cli/source"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/pool"
	"parmod/internal/report/npz"
	"parmod/internal/train/eval"
)

// datasetFlags are those that say which episodes export --episodes-npz runs.
func datasetFlags() []cli.Flag {
	return append(source.Flags("the policy's own"),
		command.CountFlag("episodes", 200, 1, "write `N` episodes"),
		command.CountFlag("seed", 1, 0, "draw the episodes from seed `N`"),
		&cli.BoolFlag{Name: "sample", Usage: "draw actions as in training; --sample=false takes the most likely", DefaultText: "as the policy says"},
	)
}

func checkDatasetFlags(c *cli.Context) error {
	for _, flag := range datasetFlags() {
		if name := flag.Names()[0]; c.IsSet(name) && !c.IsSet("episodes-npz") {
			return fault.BadInput("--%s is for the episodes of a data set, and so needs --episodes-npz", name)
		}
	}
	return nil
}

func prepareDataset(c *cli.Context, policy *formats.Policy) (func(io.Writer) error, error) {
	if err := kernel.Err(); err != nil {
		return nil, err
	}
	if policy.Scene == "" && !c.IsSet("env") && !c.IsSet("env-cmd") {
		return nil, fault.BadInput("the episodes need the program that this policy was trained on").WithHint("name it with --env-cmd")
	}
	environment, _, err := source.Open(c, []byte(policy.Scene), policy.Ranks.DFA.Propositions)
	if err != nil {
		return nil, err
	}
	defer environment.Close()
	workers := pool.New(runtime.GOMAXPROCS(0))
	defer workers.Close()
	evaluator, err := eval.ForPolicy(policy, environment, workers)
	if err != nil {
		return nil, err
	}
	trial := eval.Trial{
		Actors: policy.Actors, Episodes: c.Int("episodes"), Seed: uint64(c.Int64("seed")),
		Sample: c.Bool("sample") || policy.Sample && !c.IsSet("sample"),
	}
	episodes := npz.NewEpisodes(environment.Spec())
	if err := eachRow(evaluator, trial, episodes.Add); err != nil {
		return nil, err
	}
	if !episodes.Rewarded() {
		command.Note(c, `"rewards" has the environment's own, which are all 0; "accepted" marks the steps that complete the task`)
	}
	return episodes.Write, nil
}

// eachRow runs a trial, and hands over each row of its trace as that is written.
func eachRow(evaluator *eval.Evaluator, trial eval.Trial, take func(formats.TraceRow)) error {
	r, w := io.Pipe()
	defer r.Close()
	go func() {
		trace := formats.NewTraceWriter(w, nil)
		_, err := evaluator.Test(trial, trace)
		w.CloseWithError(cmp.Or(err, trace.Flush()))
	}()
	for decoder := json.NewDecoder(r); ; {
		var row formats.TraceRow
		if err := decoder.Decode(&row); err == io.EOF { //nolint:errorlint // a wrapped one is an environment's failure
			return nil
		} else if err != nil {
			return err
		}
		take(row)
	}
}
