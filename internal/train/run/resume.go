package run

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/train/config"
	"parmod/internal/train/setup"
)

// SavedConfig returns the layer of the settings that a checkpoint was made with.
func SavedConfig(c *formats.Checkpoint) config.Layer {
	return config.Stored("the checkpoint's config", []byte(c.Config))
}

// CheckResumable returns an error that names the difference, unless a checkpoint is of this task,
// this environment and these settings.
func CheckResumable(from *formats.Checkpoint, settings *config.Config, ranks *formats.Ranks, spec *env.Spec) error {
	saved, err := config.Resolve(config.Facts{Spec: spec}, SavedConfig(from))
	if err != nil {
		return err
	}
	difference := taskDifference(&from.Ranks, ranks)
	if difference == "" {
		difference = sceneDifference(saved.Scene, settings.Scene)
	}
	if now := describe(spec); difference == "" && from.Environment != now {
		difference = fmt.Sprintf("the environment was %s, and is now %s", from.Environment, now)
	}
	if difference == "" {
		difference = strings.Join(settings.Differences(saved), "; ")
	}
	if difference == "" {
		return nil
	}
	return cannotResume(difference)
}

func taskDifference(was, is *formats.Ranks) string {
	switch {
	case was.Accept != is.Accept:
		return fmt.Sprintf("--accept was %s, and is now %s", cmp.Or(was.Accept, formats.AcceptFirst), cmp.Or(is.Accept, formats.AcceptFirst))
	case !reflect.DeepEqual(was.DFA.States, is.DFA.States) || !slices.Equal(was.DFA.Propositions, is.DFA.Propositions) ||
		was.DFA.Initial != is.DFA.Initial:
		if was.DFA.Formula == is.DFA.Formula {
			return "the task has another DFA"
		}
		return fmt.Sprintf("the task was %.200q, and is now %.200q", was.DFA.Formula, is.DFA.Formula)
	case was.N != is.N:
		return fmt.Sprintf("the task had %d phases, and now has %d", was.N, is.N)
	case was.RewardN != is.RewardN || !reflect.DeepEqual(was.States, is.States):
		return "the states of the task are ranked in another way"
	}
	return ""
}

// sceneDifference names the first key in which two scene documents differ. Either may be nil.
func sceneDifference(was, is []byte) string {
	if (was == nil) != (is == nil) {
		return "one of the two runs has a built-in scene, and the other has a program of its own"
	}
	before, now := sceneKeys(was), sceneKeys(is)
	for _, key := range slices.Concat([]string{"env"}, slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(now))) {
		switch a, b := before[key], now[key]; {
		case a == b:
		case len(a)+len(b) > 80 || a == "" || b == "":
			return fmt.Sprintf("the scene's %q is not the same", key)
		default:
			return fmt.Sprintf("the scene's %q was %s, and is now %s", key, a, b)
		}
	}
	return ""
}

func sceneKeys(document []byte) map[string]string {
	var raw map[string]any
	dec := json.NewDecoder(bytes.NewReader(document))
	dec.UseNumber()
	_ = dec.Decode(&raw) // what is no object has no keys
	keys := map[string]string{}
	for key, value := range raw {
		// Written again, so that neither spaces nor escapes such as \u003c make a difference.
		var plain strings.Builder
		enc := json.NewEncoder(&plain)
		enc.SetEscapeHTML(false)
		_ = enc.Encode(value) // it has just been parsed
		keys[key] = strings.TrimSpace(plain.String())
	}
	return keys
}

// describe says enough of an environment to tell it from another that has no scene either.
func describe(spec *env.Spec) string {
	return fmt.Sprintf("%s (%d state variables, actions from %v to %v, propositions %v, horizon %d)",
		spec.Name, len(spec.State), spec.Low, spec.High, spec.Propositions, spec.Horizon)
}

// Resume gives the run's plan the calibration in its checkpoint. It comes before the executor is made.
func (r *Run) Resume() error {
	plan, err := r.Plan.Resumed(r.From)
	if errors.Is(err, setup.ErrChanged) {
		return cannotResume(err.Error())
	} else if err != nil {
		return r.misfit(err)
	}
	r.Plan = plan
	return nil
}

func cannotResume(why string) error {
	return fault.BadInput("cannot resume: %s", why).WithHint("use another folder, or --force in place of --resume to start again")
}

func (r *Run) misfit(err error) error {
	return fault.BadInput("the checkpoint in %s does not fit its own settings: %w", r.Folder.Path, err).
		WithHint("remove %s to go on from the one before, or start again with --force", formats.CheckpointFile)
}
