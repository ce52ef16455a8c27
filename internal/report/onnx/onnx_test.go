package onnx

import (
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/env/space"
)

func TestNotesNameWhatACallerMustSupplyOrDraw(t *testing.T) {
	box, masked := space.Box([]float64{0}, []float64{1}), space.Discrete(2)
	masked.Masked = true
	margins := formats.Observation{View: formats.ViewEncoded, Margins: []string{"b", "a"}}
	for _, c := range []struct {
		policy formats.Policy
		want   []string
	}{
		{formats.Policy{Observation: formats.Observation{View: formats.ViewEncoded}, Action: *box.Document()}, nil},
		{formats.Policy{Observation: margins, Action: *masked.Document()}, []string{`"margins", for the propositions ["b" "a"]`, `"mask"`}},
		{formats.Policy{Action: *masked.Document(), Sample: true}, []string{`"mask"`, "draws its actions", `"probabilities"`}},
		{formats.Policy{Action: *box.Document(), Sample: true}, []string{"draws its actions", `"mean" and "std"`}},
		{
			formats.Policy{Action: *box.Document(), Sample: true, Actors: []*formats.Actor{nil, {Head: formats.HeadSquashed}}},
			[]string{"draws its actions", `"pre_tanh_mean"`},
		},
	} {
		notes := Notes(&c.policy)
		for i := range max(len(notes), len(c.want)) {
			if len(notes) != len(c.want) || !strings.Contains(notes[i], c.want[i]) {
				t.Fatalf("got %q, want %q", notes, c.want)
			}
		}
	}
}
