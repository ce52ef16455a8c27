//go:build interop

package interop

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/report/npz"
	"parmod/internal/report/onnx"
)

// A question has the inputs of an exported policy.
type question struct {
	Observation []float64 `json:"observation"`
	Q           int       `json:"q"`
	Margins     []float64 `json:"margins,omitempty"`
	Mask        []bool    `json:"mask,omitempty"`
}

// A quiz is a policy with random weights, and questions for it in every DFA state: those of two
// actors, of a missing one, and one that ends episodes.
type quiz struct {
	policy    *formats.Policy
	actions   space.Actions
	questions []question
	inputs    [][]float32 // of the actors, for each question
}

func newQuiz(t *testing.T, head string, view formats.Observation, actions space.Actions, sample bool) *quiz {
	view.CodeSize = 2
	p := &formats.Policy{Observation: view, Action: *actions.Document(), Network: []int{0, 2, -1, 2, 1, 0}, Sample: sample}
	spec := &env.Spec{State: make([]string, len(view.Scale)), Propositions: view.Margins}
	observer, err := product.NewObserver(&product.Task{Spec: spec}, p, nil)
	must(t, err)
	z, random := &quiz{policy: p, actions: actions}, rng.New(1)
	for i := range 300 {
		q := question{Observation: readings(len(view.Scale), random), Q: i % len(p.Network), Margins: readings(len(view.Margins), random)}
		reading := product.Reading{State: q.Observation, Margins: q.Margins}
		for number := 0; number < actions.Size() && actions.Masked; number++ {
			n := actions.Values(number)
			for value, allowed := 0, 1+random.IntN(max(1, 1<<n-1)); value < n; value++ {
				q.Mask, reading.Mask = append(q.Mask, allowed>>value&1 == 1), append(reading.Mask, byte(allowed>>value&1))
			}
		}
		input := make([]float32, observer.Size())
		observer.Observe(input, reading, q.Q)
		z.questions, z.inputs = append(z.questions, q), append(z.inputs, input)
	}
	p.Actors = []*formats.Actor{z.newActor(t, head, random), nil, z.newActor(t, head, random)}
	return z
}

// readings returns quarters between -4 and 4, and now and then a number that is infinite in float32.
func readings(n int, random rng.Stream) []float64 {
	x := make([]float64, n)
	for i := range x {
		if x[i] = float64(random.IntN(33)-16) / 4; random.IntN(10) == 0 {
			x[i] = math.Copysign(1e39, x[i])
		}
	}
	return x
}

func (z *quiz) newActor(t *testing.T, head string, random rng.Stream) (a *formats.Actor) {
	view, outputs, free := &z.policy.Observation, z.actions.Logits()+z.actions.Reals(), 0
	switch head {
	case formats.HeadSquashed:
		outputs *= 2
	case formats.HeadGaussian, formats.HeadFactored:
		free = z.actions.Reals()
	}
	if head == formats.HeadTable {
		a = &formats.Actor{Head: head, Sizes: []int{view.Size(), outputs}}
		for _, input := range z.inputs[6 : len(z.inputs)/2] {
			nn.Normal(actor.AddRow(a, input[:view.Size()], 0), random)
		}
	} else {
		shape := nn.NewShape(view.Size(), []int{16, 8}, outputs, []string{"relu", "tanh"}[random.IntN(2)])
		shape.Normalized = len(view.Numbers) + len(view.Margins)
		a = new(actor.New(head, shape, make([]float32, shape.Count()+free)))
		nn.Normal(a.Weights, random)
		shape.InitOrthogonal(a.Weights, 0.5, random)
		for _, layer := range shape.Tensors(a.Weights).Layers {
			for i := range layer.Outputs() {
				layer.Bias.Set(i, 0.1*random.Float32())
			}
		}
	}
	a.Explore = 0.3
	must(t, a.Validate(view.Size(), &z.policy.Action))
	return a
}

// act returns our actions for some of the actors' inputs, in the environment's units.
func (z *quiz) act(inputs [][]float32, keys []int32, sample bool) (actions [][]float64) {
	runner, flat := actor.NewRunner(z.actions), make([]float32, len(keys)*z.actions.Size())
	if sample {
		runner.Sample(flat, make([]float32, len(keys)), slices.Concat(inputs...), keys, z.policy.Actors, rng.New(2))
	} else {
		runner.Greedy(flat, slices.Concat(inputs...), keys, z.policy.Actors)
	}
	for own := range slices.Chunk(flat, z.actions.Size()) {
		action := make([]float64, len(own))
		for i, x := range own {
			action[i] = z.actions.FromActor(i, float64(x)) + float64(z.actions.FirstChoice)
		}
		actions = append(actions, action)
	}
	return actions
}

// key returns the actor for a question. Where episodes end, an export acts as the missing one.
func (z *quiz) key(q question) int32 {
	if net := z.policy.Network[q.Q]; net >= 0 {
		return int32(net)
	}
	return 1
}

func (z *quiz) checkGreedy(t *testing.T, who string, got [][]float64) {
	t.Helper()
	var keys []int32
	for _, q := range z.questions {
		keys = append(keys, z.key(q))
	}
	want := z.act(z.inputs, keys, false)
	for i := range want {
		if !(floats.Distance(got[i], want[i], 1) <= 2e-5) {
			t.Fatalf("for %+v, %s gives %v, and we give %v", z.questions[i], who, got[i], want[i])
		}
	}
	if len(slices.CompactFunc(want, slices.Equal)) < 20 {
		t.Errorf("the actions hardly change, which shows little: %v", want)
	}
}

// checkDraws compares many of our draws for question i with the distribution that a model gives.
func (z *quiz) checkDraws(t *testing.T, i int, outputs map[string][][]float64) {
	t.Helper()
	const draws = 20_000
	key, random := z.key(z.questions[i]), rng.New(3)
	actions := z.act(slices.Repeat(z.inputs[i:i+1], draws), slices.Repeat([]int32{key}, draws), true)
	for number, logit, real := 0, 0, 0; number < z.actions.Size(); number++ {
		low, high := z.actions.Low[number], z.actions.High[number]
		ours, theirs := make([]float64, draws), make([]float64, draws)
		for j, action := range actions {
			ours[j] = action[number]
		}
		for value := range z.actions.Values(number) {
			share := float64(floats.Count(func(x float64) bool { return x == low+float64(z.actions.FirstChoice+value) }, ours)) / draws
			if p := outputs["probabilities"][i][logit]; !(math.Abs(p-share) < 0.015) || share == 0 && p > 1e-3 {
				t.Errorf("for %+v, value %d of number %d has the probability %v, and we draw it in %v", z.questions[i], value, number, p, share)
			}
			logit++
		}
		if z.actions.Values(number) > 0 {
			continue
		}
		for j := range theirs {
			if means, ok := outputs["pre_tanh_mean"]; ok {
				theirs[j] = z.actions.FromActor(number, math.Tanh(means[i][real]+outputs["pre_tanh_std"][i][real]*random.NormFloat64()))
			} else {
				theirs[j] = z.actions.Clip(number, outputs["mean"][i][real]+outputs["std"][i][real]*random.NormFloat64())
			}
		}
		real++
		slices.Sort(ours)
		slices.Sort(theirs)
		limit := 0.01
		if z.policy.Actors[key] == nil { // which draws uniformly
			limit = 0.05
		}
		if gap := floats.Distance(ours, theirs, 1) / draws / (high - low); !(gap < limit) {
			t.Errorf("for %+v, number %d is drawn around %v, and we draw it around %v", z.questions[i], number, stat.Mean(theirs, nil), stat.Mean(ours, nil))
		}
	}
}

type modelAnswer struct {
	Signature string
	Outputs   map[string][][]float64
}

func TestExportsOfEveryKindOfPolicyActAsItDoes(t *testing.T) {
	raw := formats.Observation{View: formats.ViewRaw, ViewSize: 3, Center: []float32{1, -2, 0}, Scale: []float32{3, 0.7, 0.1}}
	plain := formats.Observation{View: formats.ViewEncoded, Center: make([]float32, 4), Scale: []float32{1, 1, 1, 1}}
	numbers, cells := plain, plain
	numbers.Numbers, numbers.ViewSize = []int{3, 0}, 2
	cells.Categories, cells.ViewSize = []formats.Category{{Variable: 2, First: -2, Count: 4}, {Variable: 1, First: 1, Count: 3}}, 7
	encoded := cells
	encoded.Numbers, encoded.Margins, encoded.ViewSize = numbers.Numbers, []string{"near", "far"}, 11

	box, choices := space.Box([]float64{-3.5, 1}, []float64{3.5, 2}), space.Discrete(5)
	mixed := space.Actions{Low: []float64{-2, -1, 5, 0}, High: []float64{2, 1, 6, 1}, Levels: []int{0, 3, 0, 2}}
	dials := space.Actions{Low: []float64{3, 0}, High: []float64{6, 1}, Levels: []int{4, 2}, Masked: true}
	masked, maskedMixed := choices, mixed
	masked.Masked, masked.FirstChoice, maskedMixed.Masked = true, -1, true

	const state3, state4, q = "%observation[FLOAT, batchx3] ", "%observation[FLOAT, batchx4] ", "%q[INT64, batch] "
	const margins, mask = "%margins[FLOAT, batchx2] ", "%mask[BOOL, masksx5] "
	const two, four, choice = "%action[FLOAT, batchx2] ", "%action[FLOAT, batchx4] ", "%action[INT64, batch] "
	const normal, probabilities = "%mean[FLOAT, batchx2] %std[FLOAT, batchx2] ", "%probabilities[FLOAT, batchx5] "
	for _, c := range []struct {
		head             string
		view             formats.Observation
		actions          space.Actions
		signature, draws string
	}{
		{formats.HeadGaussian, raw, box, state3 + q + two, normal},
		{formats.HeadGaussian, encoded, box, state4 + q + margins + two, normal},
		{formats.HeadSquashed, numbers, box, state4 + q + two, "%pre_tanh_mean[FLOAT, batchx2] %pre_tanh_std[FLOAT, batchx2] "},
		{formats.HeadDeterministic, numbers, box, state4 + q + two, normal},
		{formats.HeadCategorical, raw, choices, state3 + q + choice, probabilities},
		{formats.HeadCategorical, encoded, masked, state4 + q + margins + mask + choice, probabilities},
		{formats.HeadValues, cells, masked, state4 + q + mask + choice, probabilities},
		{formats.HeadTable, encoded, masked, state4 + q + margins + mask + choice, probabilities},
		{formats.HeadFactored, raw, mixed, state3 + q + four, probabilities + normal},
		{formats.HeadFactored, encoded, maskedMixed, state4 + q + margins + mask + four, probabilities + normal},
		{formats.HeadFactored, cells, dials, state4 + q + "%mask[BOOL, masksx6] " + two, "%probabilities[FLOAT, batchx6] "},
	} {
		t.Run(c.head+" "+c.view.View, func(t *testing.T) {
			t.Parallel()
			var z *quiz
			for _, draws := range []string{"", c.draws} {
				z = newQuiz(t, c.head, c.view, c.actions, draws != "")
				answer := z.askModel(t)
				if want := strings.TrimSpace(c.signature + draws); answer.Signature != want {
					t.Fatalf("the model has %s, and should have %s", answer.Signature, want)
				}
				z.checkGreedy(t, "onnxruntime", answer.Outputs["action"])
				for i := 0; i < 12 && draws != ""; i++ {
					z.checkDraws(t, i, answer.Outputs)
				}
			}
			var file bytes.Buffer
			var actions [][]float64
			must(t, npz.WritePolicy(&file, z.policy))
			askPython(t, "numpy_policy.py", tempFile(t, "policy.npz", file.Bytes()), z.questions, &actions)
			z.checkGreedy(t, "NumPy", actions)

			if c.actions.Masked {
				for i, input := range z.inputs {
					z.questions[i].Mask = nil
					copy(input[z.policy.Observation.Size():], slices.Repeat([]float32{1}, c.actions.MaskSize()))
				}
				z.checkGreedy(t, "onnxruntime without a mask", z.askModel(t).Outputs["action"])
			}
		})
	}
}

func (z *quiz) askModel(t *testing.T) (answer modelAnswer) {
	model, err := onnx.Model(z.policy, "test")
	must(t, err)
	askPython(t, "onnx_outputs.py", tempFile(t, "model.onnx", model), z.questions, &answer)
	return answer
}

func tempFile(t *testing.T, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, data, 0o666))
	return path
}
