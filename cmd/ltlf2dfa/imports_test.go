package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// Scripts run these two tools once for each formula, and would pay for the libraries' start-up each time.
func TestLogicToolsDoNotLinkTensors(t *testing.T) {
	for tool, want := range map[string]bool{"ltlf2dfa": false, "tpc": false, "parmod-eval": true} {
		packages, err := exec.Command("go", "list", "-deps", "parmod/cmd/"+tool).Output()
		if err != nil {
			t.Fatal(err)
		}
		for _, library := range []string{"gorgonia.org/tensor", "gonum.org/v1/gonum/mat"} {
			if got := slices.Contains(strings.Fields(string(packages)), library); got != want {
				t.Errorf("%s links %s: %t", tool, library, got)
			}
		}
	}
}
