package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/logic/check"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/ltlf"
	"parmod/internal/logic/requirement"
	"parmod/internal/logic/steplog"
)

func checkTrace(c *cli.Context, spec *ltlf.Spec) (func() error, error) {
	d, err := translate(c, spec)
	if err != nil {
		return nil, err
	}
	w, err := check.WatchFormula(d)
	if err != nil {
		return nil, err
	}
	if w.Accept = c.String("accept"); c.Bool("follow") {
		return func() error { return follow(c, w) }, nil
	}
	name, data, err := command.ReadFile(c.String("check"))
	if err != nil {
		return nil, err
	}
	log, _ := steplog.Open(name, bytes.NewReader(data), w.Needs, false, func(string) {}) // either reader reports the error
	if len(d.Conditions) == 0 && (log == nil || log.Form == steplog.Names || log.Form == steplog.Labels) {
		return checkLabels(c, d, name, data)
	}
	return checkLog(c, w, name, data)
}

// checkLabels reads a trace whole, which lets it say more of what may be wrong with it.
func checkLabels(c *cli.Context, d *dfa.DFA, name string, data []byte) (func() error, error) {
	file, err := check.Read(name, data)
	if err != nil {
		return nil, err
	}
	file.MatchCase(d.Props)
	notes(c, file.Notes)
	verdicts := make([]check.Verdict, len(file.Episodes))
	var lines strings.Builder
	for i, e := range file.Episodes {
		e.Rule.Accept = cmp.Or(c.String("accept"), e.Rule.Accept)
		verdicts[i] = check.JudgeBy(d, e, e.Rule)
		if err := json.NewEncoder(&lines).Encode(verdicts[i]); err != nil {
			return nil, err
		}
	}
	return printing(lines.String(), check.Failure(verdicts))
}

func checkList(c *cli.Context, list *requirement.List, monitors *formats.Monitors) (func() error, error) {
	if rule := c.String("accept"); rule != "" && rule != formats.AcceptEnd {
		return nil, fault.BadInput("requirements are judged at the end of a trace, and cannot take --accept %s", rule)
	}
	w, err := check.WatchList(list, monitors)
	if err != nil {
		return nil, err
	}
	if c.Bool("follow") {
		return func() error { return follow(c, w) }, nil
	}
	name, data, err := command.ReadFile(c.String("check"))
	if err != nil {
		return nil, err
	}
	return checkLog(c, w, name, data)
}

func noting(c *cli.Context) func(string) { return func(note string) { command.Note(c, "%s", note) } }

func checkLog(c *cli.Context, w *check.Watcher, name string, data []byte) (func() error, error) {
	log, err := steplog.Open(name, bytes.NewReader(data), w.Needs, false, noting(c))
	if err != nil {
		return nil, err
	}
	var lines strings.Builder
	if err = w.Check(log, &lines); err != nil && fault.Status(err) != fault.StatusMissed {
		return nil, err
	}
	return printing(lines.String(), err)
}

// follow answers each step of a log as it comes.
func follow(c *cli.Context, w *check.Watcher) error {
	name, file := "stdin", os.Stdin
	if path := c.String("check"); path != "-" {
		opened, err := os.Open(path)
		if err != nil {
			return fault.BadInput("cannot read %s: %w", path, errors.Unwrap(err))
		}
		defer opened.Close()
		name, file = path, opened
	}
	info, err := file.Stat()
	return w.Follow(name, file, err != nil || !info.Mode().IsRegular(), os.Stdout, noting(c))
}
