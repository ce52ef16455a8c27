package nn_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/stat/distuv"

	"parmod/formats"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/learn/learntest"
)

func convert[To, From float32 | float64](x []From) (y []To) {
	for _, v := range x {
		y = append(y, To(v))
	}
	return y
}

func dot[T float32 | float64](a, b []T) (sum T) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// forward is a network by its definition, in float64.
func forward(s nn.Shape, weights, x []float64) []float64 {
	var inputs []float64
	for row := range slices.Chunk(x, s.Sizes[0]+s.Ignored) {
		for i, v := range row[:s.Sizes[0]] {
			if i < s.Normalized {
				v = min(max((v-weights[i])*weights[s.Normalized+i], -formats.NormalizedBound), formats.NormalizedBound)
			}
			inputs = append(inputs, v)
		}
	}
	x, weights = inputs, weights[2*s.Normalized:]
	for l, out := range s.Sizes[1:] {
		in, y := s.Sizes[l], []float64{}
		for ; len(x) > 0; x = x[in:] {
			for j := range out {
				sum := weights[in*out+j]
				for i := range in {
					sum += x[i] * weights[i*out+j]
				}
				if hidden := l+2 < len(s.Sizes); hidden && s.Activation == "tanh" {
					sum = math.Tanh(sum)
				} else if hidden {
					sum = max(0, sum)
				}
				y = append(y, sum)
			}
		}
		x, weights = y, weights[(in+1)*out:]
	}
	return x
}

func TestPassMatchesTheDefinitionAndItsDifferences(t *testing.T) {
	const rows, inputs, outputs, few = 7, 5, 3, 2
	for _, activation := range []string{"relu", "tanh"} {
		random, s := rng.New(1), nn.NewShape(inputs, []int{17, 4, 9}, outputs, activation)
		weights, x, dy := make([]float32, s.Count()), learntest.Normal(rows*inputs, random), learntest.Normal(rows*outputs, random)
		s.InitUniform(weights, random)
		w64, x64, dy64 := convert[float64](weights), convert[float64](x), convert[float64](dy)
		slopes := func(loss func([]float64) float64, at []float64) []float32 {
			return convert[float32](fd.Gradient(nil, loss, at, &fd.Settings{Formula: fd.Central, Step: 1e-7}))
		}

		var pass nn.Pass
		learntest.Close(t, "the outputs", pass.Forward(s, weights, x), convert[float32](forward(s, w64, x64)), 1e-5)
		gradient, dx := make([]float32, len(weights)), make([]float32, rows*few)
		pass.Backward(gradient, dy)
		learntest.Close(t, "the weights' gradient", gradient, slopes(func(w []float64) float64 { return dot(forward(s, w, x64), dy64) }, w64), 1e-5)
		pass.BackwardToInput(dx, dy)
		want := slopes(func(x []float64) float64 { return dot(forward(s, w64, x), dy64) }, x64)
		for row := range rows {
			learntest.Close(t, "the inputs' gradient", dx[row*few:][:few], want[(row+1)*inputs-few:][:few], 1e-6)
		}
	}
}

func TestPassNormalizesAndIgnoresInputs(t *testing.T) {
	const rows, inputs, outputs, few = 6, 5, 3, 2
	random, s := rng.New(1), nn.NewShape(inputs, []int{9, 4}, outputs, "tanh")
	s.Normalized, s.Ignored = 3, 4
	width := inputs + s.Ignored
	weights, x, dy := make([]float32, s.Count()), learntest.Normal(rows*width, random), learntest.Normal(rows*outputs, random)
	statistics := []float32{0.5, -1, 0, 2, 0.3, 20} // the last factor takes some inputs past the bound
	copy(weights, statistics)
	s.InitUniform(weights, random)
	learntest.Close(t, "the statistics after initialisation", weights[:len(statistics)], statistics, 0)
	x[0], x[width+1], x[width-1] = float32(math.Inf(1)), -1e30, float32(math.NaN())
	w64, x64, dy64 := convert[float64](weights), convert[float64](x), convert[float64](dy)
	settings := &fd.Settings{Formula: fd.Central, Step: 1e-7}

	var pass nn.Pass
	learntest.Close(t, "the outputs", pass.Forward(s, weights, x), convert[float32](forward(s, w64, x64)), 1e-5)
	gradient, dx := make([]float32, len(weights)), make([]float32, rows*few)
	pass.Backward(gradient, dy)
	want := fd.Gradient(nil, func(w []float64) float64 { return dot(forward(s, w, x64), dy64) }, w64, settings)
	clear(want[:len(statistics)]) // which are measured, not learned
	learntest.Close(t, "the weights' gradient", gradient, convert[float32](want), 1e-5)
	pass.BackwardToInput(dx, dy)
	want = fd.Gradient(nil, func(x []float64) float64 { return dot(forward(s, w64, x), dy64) }, x64, settings)
	for row := range rows {
		learntest.Close(t, "the inputs' gradient", dx[row*few:][:few], convert[float32](want[row*width+inputs-few:][:few]), 1e-6)
	}
	if n := testing.AllocsPerRun(5, func() { pass.Forward(s, weights[:s.Count()], x); pass.Backward(gradient, dy) }); n > 0 {
		t.Errorf("a pass allocates %v times", n)
	}
}

func TestDistributionGradients(t *testing.T) {
	const rows, dEntropy = 4, 0.7
	random := rng.New(1)
	for _, c := range []struct {
		d                    nn.Distribution
		width, free, actions int
	}{
		{new(nn.Gaussian), 3, 3, 3}, {new(nn.Categorical), 3, 0, 1},
		{nn.NewFactored([]int{0, 3, 0, 2}), 7, 2, 4}, {nn.NewFactored([]int{2, 4}), 6, 0, 2},
	} {
		outputs, free, dLogProbs := learntest.Normal(rows*c.width, random), learntest.Normal(c.free, random), learntest.Normal(rows, random)
		actions, logProbs := make([]float32, rows*c.actions), make([]float32, rows)
		dOutputs, dFree := make([]float32, len(outputs)), make([]float32, len(free))
		c.d.Sample(actions, logProbs, outputs, free, random)
		loss := func() float32 {
			entropy := c.d.LogProb(logProbs, outputs, free, actions)
			c.d.Backward(dOutputs, dFree, dLogProbs, dEntropy)
			return dot(logProbs, dLogProbs) + dEntropy*entropy
		}
		learntest.CheckGradient(t, "the outputs", outputs, dOutputs, loss)
		if c.free > 0 {
			learntest.CheckGradient(t, "the log deviations", free, dFree, loss)
		}
	}
}

func TestSquashedGradient(t *testing.T) {
	const dLogProb = 0.3
	outputs, noise := []float32{0.3, -0.6, -1, 0.2, 0.1, 0.5, 3, -0.4}, []float32{0.5, -0.3, 0.05, 1.1} // the 3 is clamped
	dActions := []float32{1, -2, 0.5, 1.5}
	actions, logProbs, dOutputs := make([]float32, 4), make([]float32, 2), make([]float32, 8)
	var s nn.Squashed
	learntest.CheckGradient(t, "the outputs", outputs, dOutputs, func() float32 {
		s.Sample(actions, logProbs, outputs, noise)
		s.Backward(dOutputs, dActions, dLogProb)
		return dot(actions, dActions) + dLogProb*(logProbs[0]+logProbs[1])
	})
}

func TestSquaredErrorGradient(t *testing.T) {
	y, target, dy := []float32{1, -2, 0.5}, []float32{0, 1, 0.5}, make([]float32, 3)
	learntest.Close(t, "the error", []float32{nn.SquaredError(dy, y, target, 0.25)}, []float32{10.0 / 3}, 1e-6)
	learntest.CheckGradient(t, "y", y, dy, func() float32 { return 0.25 * nn.SquaredError(dy, y, target, 0.25) })
}

func TestGaussianMatchesGonum(t *testing.T) {
	normal, logProb := distuv.Normal{Mu: 0.4, Sigma: math.Exp(-0.7)}, make([]float32, 1)
	entropy := new(nn.Gaussian).LogProb(logProb, []float32{0.4}, []float32{-0.7}, []float32{1.3})
	learntest.Close(t, "the log probability and the entropy", append(logProb, entropy), []float32{float32(normal.LogProb(1.3)), float32(normal.Entropy())}, 1e-5)
}

func TestOrthogonalWeights(t *testing.T) {
	s := nn.NewShape(3, nil, 5, "tanh")
	w := learntest.Normal(s.Count(), rng.New(1))
	s.InitOrthogonal(w, 2, rng.New(1))
	var products []float32
	for i := range 9 {
		products = append(products, dot(w[i/3*5:][:5], w[i%3*5:][:5]))
	}
	learntest.Close(t, "the rows' products", products, []float32{4, 0, 0, 0, 4, 0, 0, 0, 4}, 1e-5)
	learntest.Close(t, "the biases", w[15:], make([]float32, 5), 0)
}

func TestABFloat16PassIsNearAFloat32One(t *testing.T) {
	if !kernel.HasBFloat16() {
		t.Skip("this processor or set has no bfloat16 products")
	}
	const rows, inputs, outputs = 41, 5, 3
	random, s := rng.New(1), nn.NewShape(inputs, []int{64, 32, 96}, outputs, "tanh")
	weights, x, dy := make([]float32, s.Count()), learntest.Normal(rows*inputs, random), learntest.Normal(rows*outputs, random)
	s.InitUniform(weights, random)
	results := func() [][]float32 {
		var pass nn.Pass
		y, gradient, dx := pass.Forward(s, weights, x), make([]float32, len(weights)), make([]float32, len(x))
		pass.Backward(gradient, dy)
		pass.BackwardToInput(dx, dy)
		return [][]float32{y, gradient, dx}
	}
	exact := results()
	s.BFloat16 = true
	for i, got := range results() {
		miss := slices.Clone(got)
		kernel.AddScaled(miss, exact[i], -1)
		// A factor is off by up to 2⁻⁸ of itself, and one of float32 by 2⁻²⁴.
		if share := math.Sqrt(float64(dot(miss, miss) / dot(exact[i], exact[i]))); !(share > 1e-5 && share < 1e-2) {
			t.Errorf("result %d differs by %v of its size", i, share)
		}
	}
}
