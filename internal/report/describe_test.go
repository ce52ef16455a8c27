package report

import (
	"regexp"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/product"
)

func TestDescribeSaysHowAPolicySeesAndActs(t *testing.T) {
	p := &formats.Policy{
		Ranks: *product.NoTask(), Network: []int{0}, Sample: true,
		Observation: formats.Observation{
			View: formats.ViewEncoded, ViewSize: 6, Scale: []float32{1, 1, 1},
			Numbers: []int{0, 2}, Margins: []string{"goal"}, Categories: []formats.Category{{Variable: 1, Count: 3}},
		},
		Action: formats.ActionSpace{Low: []float64{0, -1}, High: []float64{2, 1}, Levels: []int{3, 0}, Masked: true},
		Actors: []*formats.Actor{{Head: formats.HeadFactored, Sizes: []int{6, 4}, Activation: "tanh", Normalized: 3, Weights: make([]float32, 35)}},
	}
	p.Actors[0].Weights[34] = -0.5
	expect := func(lines ...string) {
		t.Helper()
		var out strings.Builder
		if Describe(&out, p) != nil || DescribeArrays(&out, p) != nil {
			t.Fatal("the policy cannot be described")
		}
		for _, line := range lines {
			if !strings.Contains(regexp.MustCompile(" +").ReplaceAllString(out.String(), " "), "\n"+line) {
				t.Errorf("no line starts with %q in:\n%s", line, &out)
			}
		}
	}
	expect("numbers 2 of 3 state variables", "margins goal", "categories 1, with 3 one-hot inputs",
		"action 1 discrete and 1 real numbers, from [0 -1] to [2 1], with levels [3 0]", "masks it keeps", "acting it draws",
		"0 0 1 factored 6-4 tanh, 3 inputs normalised 35", "actor0.center 3 0 0", "actor0.layer0.weight 6x4", "actor0.log_std 1 -0.5 -0.5")
	p.Action, p.Actors[0] = formats.ActionSpace{Low: []float64{0}, High: []float64{2}, Choices: 3, FirstChoice: -1}, nil
	expect("action one of 3 choices, from -1 to 1")
}
