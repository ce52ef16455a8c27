package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize/english"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
)

// repair gives the plan starts from the files of --counterexamples. A run that has a checkpoint has them in that.
func (j *job) repair() error {
	if !j.cli.IsSet("counterexamples") || j.From != nil {
		return nil
	}
	folder := j.cli.String("counterexamples")
	entries, err := os.ReadDir(folder)
	if err != nil {
		return fault.BadInput("cannot read the counterexamples: %w", err)
	}
	var names []string
	var docs []*formats.Counterexample
	for _, entry := range entries {
		if entry.IsDir() || !strings.HasSuffix(entry.Name(), ".json") {
			continue
		}
		name, data, err := command.ReadFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			return err
		}
		doc, err := formats.ReadCounterexample(name, data)
		if err != nil {
			return err
		}
		names, docs = append(names, name), append(docs, doc)
	}
	if len(docs) == 0 {
		return fault.BadInput("there is no counterexample in %s", folder).WithHint("parmod-eval falsify -o DIR keeps some")
	}
	plan, starts, err := j.Plan.Repairing(names, docs)
	if err != nil {
		return fault.BadInput("cannot train from the counterexamples in %s: %w", folder, err)
	}
	j.Plan = plan
	j.note("most episodes start from %s, on the way to %s", english.Plural(starts, "state", ""), english.Plural(len(docs), "counterexample", ""))
	return nil
}
