//go:build interop

package interop

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/report/onnx"
)

// checkModel gives onnxruntime the observation and q of each row, and wants the row's action.
func checkModel(t *testing.T, model string, rows []formats.TraceRow) {
	t.Helper()
	var actions [][]float64
	askPython(t, "run_onnx.py", model, rows, &actions)
	worst, varied := 0.0, false
	for i, row := range rows {
		distance := floats.Distance(actions[i], row.Action, 1)
		if !(distance <= 1e-5) {
			t.Fatalf("row %d, in state %d: onnxruntime gives %v, and we give %v", i, *row.Q, actions[i], row.Action)
		}
		worst, varied = max(worst, distance), varied || !slices.Equal(row.Action, rows[0].Action)
	}
	if !varied {
		t.Errorf("all %d actions are the same, which shows little", len(rows))
	}
	t.Logf("%d actions differ by %.2g at most", len(rows), worst)
}

func TestExportedModelsActAsInTheTrace(t *testing.T) {
	const water, office = "'F(red & X F blue) | F(blue & X F green)'", "'F(coffee & X F office)'"
	for name, c := range map[string]struct{ formula, flags string }{
		"ppo relative": {water, "--algo ppo --observe relative"},
		"ppo raw tanh": {water, "--algo ppo --observe raw --activation tanh --method base"},
		"sac":          {"'F(g1 & X F g2)'", "--algo sac --observe raw --env racecar --steps 5e3"},
		"ddpg":         {water, "--algo ddpg --steps 5e3"},
		"discrete ppo": {water, "--algo ppo --env waterworld:actions=discrete"},
		"ddqn":         {water, "--algo ddqn --env waterworld:actions=discrete --steps 5e3"},
		"table":        {office, "--algo q --env office:noise=0.1 --steps 1e5"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			shell(t, dir, "ltlf2dfa -f "+c.formula+" | tpc -n 2 | parmod-train --steps 2e4 --workers 1 -o run "+c.flags+` || [ $? = 3 ]
				parmod-eval run --episodes 3 --trace trace.jsonl --observations
				parmod-eval export run --onnx model.onnx`)
			trace := readIn(t, dir, "trace.jsonl", formats.ReadTrace)
			var rows []formats.TraceRow
			for i, next := range trace[1:] {
				if next.T > 0 {
					rows = append(rows, formats.TraceRow{Observation: trace[i].Observation, Q: trace[i].Q, Action: next.Action})
				}
			}
			checkModel(t, filepath.Join(dir, "model.onnx"), rows)
		})
	}
}

// A trace visits few states. These policies have random weights, and are asked in every DFA state:
// in those that end episodes and in a phase with no actor too, and far outside the scaling's range.
func TestModelsOfEveryHeadActAsTheirActors(t *testing.T) {
	for head, outputs := range map[string]int{
		formats.HeadGaussian: 2, formats.HeadSquashed: 4, formats.HeadDeterministic: 2,
		formats.HeadCategorical: 5, formats.HeadValues: 5, formats.HeadTable: 5,
	} {
		t.Run(head, func(t *testing.T) {
			t.Parallel()
			p := &formats.Policy{
				Observation: formats.Observation{View: formats.ViewRaw, ViewSize: 3, Center: []float32{1, -2, 0}, Scale: []float32{3, 0.7, 0.1}, CodeSize: 2},
				Action:      formats.ActionSpace{Low: []float64{-3.5, 1}, High: []float64{3.5, 2}},
				Network:     []int{0, 2, -1, 2, 1, 2, 0},
			}
			if outputs == 5 {
				p.Action = formats.ActionSpace{Low: []float64{0}, High: []float64{4}, Choices: 5}
			}
			random := rng.New(1)
			rows, inputs, keys := randomQuestions(t, p, random)
			p.Actors = []*formats.Actor{randomActor(head, outputs, inputs, random), nil, randomActor(head, outputs, inputs, random)}

			dim := len(p.Action.Low)
			actions := make([]float32, len(rows)*dim)
			actor.NewRunner(space.FromDocument(&p.Action)).Greedy(actions, slices.Concat(inputs...), keys, p.Actors)
			for i, a := range actions {
				low, high, want := p.Action.Low[i%dim], p.Action.High[i%dim], float64(a)
				if p.Action.Choices == 0 {
					want = min(max(low+(want+1)/2*(high-low), low), high)
				}
				rows[i/dim].Action = append(rows[i/dim].Action, want)
			}
			model, err := onnx.Model(p, "test")
			must(t, err)
			path := filepath.Join(t.TempDir(), "model.onnx")
			must(t, os.WriteFile(path, model, 0o666))
			checkModel(t, path, rows)
		})
	}
}

// randomQuestions returns rows for a model, and the same as the inputs and keys of actors.
func randomQuestions(t *testing.T, p *formats.Policy, random rng.Stream) (rows []formats.TraceRow, inputs [][]float32, keys []int32) {
	observer, err := product.NewObserver(&product.Task{Spec: &env.Spec{State: []string{"x", "y", "z"}}}, p, nil)
	must(t, err)
	for i := range 500 {
		q, state, input := i%len(p.Network), make([]float32, 3), make([]float32, observer.Size())
		nn.Normal(state, random)
		observer.Observe(input, product.Reading{State: []float64{float64(state[0]), float64(state[1]), float64(state[2])}}, q)
		rows, inputs, keys = append(rows, formats.TraceRow{Observation: state, Q: &q}), append(inputs, input), append(keys, int32(p.Network[q]))
	}
	return rows, inputs, keys
}

// randomActor returns an actor with random weights. A table has rows for half of the inputs.
func randomActor(head string, outputs int, inputs [][]float32, random rng.Stream) *formats.Actor {
	if head == formats.HeadTable {
		table := &formats.Actor{Head: head, Sizes: []int{len(inputs[0]), outputs}}
		for _, input := range inputs[:len(inputs)/2] {
			nn.Normal(actor.AddRow(table, input, 0), random)
		}
		return table
	}
	shape := nn.NewShape(len(inputs[0]), []int{16, 8}, outputs, "relu")
	weights := make([]float32, shape.Count())
	shape.InitOrthogonal(weights, 0.5, random)
	for i := range weights {
		weights[i] += 0.1 * random.Float32() // so that no bias is 0
	}
	return new(actor.New(head, shape, weights))
}
