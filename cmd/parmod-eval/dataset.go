package main

import (
	"cmp"
	"encoding/json"
	"io"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/report/npz"
	"parmod/internal/train/eval"
)

// datasetFlags are those that say which episodes export --episodes-npz runs.
func datasetFlags() []cli.Flag { return trialFlags("write") }

func checkDatasetFlags(c *cli.Context) error {
	for _, flag := range datasetFlags() {
		if name := flag.Names()[0]; c.IsSet(name) && !c.IsSet("episodes-npz") {
			return fault.BadInput("--%s is for the episodes of a data set, and so needs --episodes-npz", name)
		}
	}
	return nil
}

func prepareDataset(c *cli.Context, policy *formats.Policy) (func(io.Writer) error, error) {
	var episodes *npz.Episodes
	err := withTrial(c, policy, func(evaluator *eval.Evaluator, trial eval.Trial, source env.Source) error {
		spec := source.Spec()
		episodes = npz.NewEpisodes(spec)
		return eachRow(evaluator, trial, episodes.Add)
	})
	if err != nil {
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
