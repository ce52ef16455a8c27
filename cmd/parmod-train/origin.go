package main

import (
	"errors"
	"os"
	"path/filepath"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/train/config"
	"parmod/internal/train/setup"
)

// An origin is what --from names.
type origin struct {
	name       string
	policy     *formats.Policy
	checkpoint *formats.Checkpoint // nil if there is none to take the critics from
}

// readOrigin reads the policy of --from. A run that has a checkpoint has its origin in that.
func (j *job) readOrigin() (err error) {
	path := j.cli.String("from")
	switch {
	case !j.cli.IsSet("from") || j.From != nil:
		return nil
	case path == "" || path == "-":
		return fault.BadInput("--from needs the name of a run's folder, or of a policy file")
	}
	o, file := &origin{name: path}, path
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		file = filepath.Join(path, formats.PolicyFile)
	}
	if command.SameFile(file, filepath.Join(j.cli.String("output"), formats.PolicyFile)) && j.cli.IsSet("output") {
		return fault.BadInput("the run would replace the policy that it starts from").WithHint("give -o another folder, or go on with --resume")
	}
	name, data, err := command.ReadFile(file)
	if err != nil {
		return err
	}
	if o.policy, err = formats.ReadPolicy(name, data); err != nil {
		return err
	}
	if j.ranks == nil {
		j.ranks = &o.policy.Ranks
	}
	if o.policy.Skills == nil {
		if o.checkpoint, err = readCritics(path); err != nil {
			j.note("the critics start afresh: %v", err)
		}
	}
	j.origin, j.layers = o, append([]config.Layer{setup.OriginSettings(o.policy, o.checkpoint)}, j.layers...)
	return nil
}

func readCritics(folder string) (*formats.Checkpoint, error) {
	file := filepath.Join(folder, formats.CheckpointFile)
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() {
		return nil, errors.New("there is no checkpoint with the policy")
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	return formats.ReadCheckpoint(file, data)
}

// propositions returns those that the environment is asked for: the task's or, if the run goes on from
// skills, all that those know.
func (j *job) propositions() []string {
	if j.origin != nil && j.origin.policy.Skills != nil {
		return j.origin.policy.Skills.Propositions
	}
	if j.From != nil {
		if names := setup.SkillPropositions(j.From); names != nil {
			return names
		}
	}
	return j.ranks.DFA.Labels()
}

// checkMethod refuses skills without their source, and all tasks without skills.
func (j *job) checkMethod(settings *config.Config) error {
	switch skilled, all := settings.Method == formats.MethodSkills, j.cli.Bool("all-tasks"); {
	case all && !skilled:
		return fault.BadInput("--all-tasks trains by --method %s, and cannot take --method %s", formats.MethodSkills, settings.Method)
	case skilled && !all && j.origin == nil && j.From == nil:
		return fault.BadInput("--method %s needs --all-tasks, or --from with the policy of such a run", formats.MethodSkills)
	}
	return nil
}

func (j *job) startFromOrigin() error {
	if j.origin == nil {
		return nil
	}
	plan, notes, err := j.Plan.From(j.origin.policy, j.origin.checkpoint)
	if err != nil {
		refusal := fault.BadInput("cannot start from %s: %w", j.origin.name, err)
		if e, ok := errors.AsType[*fault.Error](err); ok {
			refusal.Hint = e.Hint
		}
		return refusal
	}
	for _, note := range notes {
		j.note("%s", note)
	}
	j.Plan, j.origin = plan, nil
	return nil
}
