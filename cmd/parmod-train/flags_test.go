//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"regexp"
	"testing"

	"parmod/internal/testutil/testtools"
	"parmod/internal/train/config"
)

func TestTheShortHelpFitsAndTheLongOneHasEveryFlag(t *testing.T) {
	sh := testtools.NewShell(t)
	if lines := bytes.Count(sh.Run("parmod-train --help"), []byte("\n")); lines > 70 {
		t.Errorf("the help has %d lines", lines)
	}
	for _, request := range []string{"--help-all", "--generate man", "--generate bash", "--generate zsh", "--generate fish"} {
		text := bytes.ReplaceAll(sh.Run("parmod-train "+request), []byte(`\-`), []byte("-"))
		for _, s := range config.Settings {
			for _, name := range append([]string{s.Flag()}, usualNames[s.Flag()]...) {
				if regexp.MustCompile(`(--|-l )`+name+`[^\w-]`).Match(text) == s.Retired() {
					t.Errorf("%s lacks --%s, or has it though it is retired", request, name)
				}
			}
		}
	}
}

func TestTheHelpGivesTheTrueDefaults(t *testing.T) {
	sh := shellWithTask(t)
	sh.Run("parmod-train task.json --env scene.json --time 1ms -o run || test $? = 3")
	var defaults config.Config
	if err := json.Unmarshal(sh.Read("run/config.json"), &defaults); err != nil {
		t.Fatal(err)
	}
	defaults.Time = 0 // it was given
	for _, s := range config.Settings {
		stated := defaults
		if text := defaultTexts[s.Flag()]; text == "" || text == adaptive {
			continue
		} else if err := s.Layer(text)(&stated); err != nil || s.Format(&stated) != s.Format(&defaults) {
			t.Errorf("the default of --%s is %s, not %s (%v)", s.Flag(), s.Format(&defaults), text, err)
		}
	}
}
