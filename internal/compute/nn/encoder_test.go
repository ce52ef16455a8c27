package nn_test

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/learn/learntest"
)

// scattered returns the bytes that scripts/torch_encoder.py makes too, less an offset and over a scale.
func scattered(count, salt int, offset, scale float32) (x []float32) {
	for i := salt; i < salt+count; i++ {
		x = append(x, (float32((i*i*31+i*7919)%1009%256)-offset)/scale)
	}
	return x
}

func convolutions(numbers ...int) (layers []formats.Convolution) {
	for c := range slices.Chunk(numbers, 3) {
		layers = append(layers, formats.Convolution{Size: c[0], Stride: c[1], Filters: c[2]})
	}
	return layers
}

// pictured returns some rows for a shape, whose pictures and numbers are scattered.
func pictured(s nn.Shape, rows int) (x []float32) {
	numbers := s.Width() - nn.Words(s.Pictures...)
	for row := range rows {
		for i, p := range s.Pictures {
			words, places := make([]float32, nn.Words(p)), nn.Places(&p)
			for j, b := range scattered(len(places), 2+i+row*len(places), 0, 1) {
				kernel.Bytes(words)[places[j]] = byte(b)
			}
			x = append(x, words...)
		}
		x = append(x, scattered(numbers, 4+row*numbers, 128, 128)...)
	}
	return x
}

func TestConvolutionsMatchPyTorch(t *testing.T) {
	var want struct{ Outputs, Gradient []float32 }
	if data, err := os.ReadFile("testdata/pytorch.json"); err != nil || json.Unmarshal(data, &want) != nil {
		t.Fatal("cannot read PyTorch's results:", err)
	}
	s := nn.NewShape(2, []int{5}, 2, "tanh").Seeing([]formats.Picture{
		{Planes: 1, Height: 22, Width: 27, Depth: 3, Frames: 2, Convolutions: convolutions(4, 4, 3, 4, 2, 8)},
		{Planes: 2, Height: 9, Width: 6, Depth: 1, Frames: 1, Convolutions: convolutions(2, 2, 4, 3, 1, 2, 1, 1, 3)},
	})
	var pass nn.Pass
	gradient := scattered(s.Count(), 0, 0, 1)
	learntest.Close(t, "outputs", pass.Forward(s, scattered(s.Count(), 1, 120, 512), pictured(s, 3)), want.Outputs, 1e-5)
	pass.Backward(gradient, scattered(6, 5, 128, 128))
	learntest.Close(t, "gradient", gradient, want.Gradient, 1e-5)
	for name, part := range s.Tensors(want.Gradient).All {
		if kernel.SumSquares(part.Float32s()) == 0 {
			t.Errorf("the gradient of %s is 0, and so shows nothing", name)
		}
	}
}

func defaultNetwork(numbers int) (nn.Shape, []float32) {
	s := nn.NewShape(numbers, []int{64, 64}, 1, "relu").Seeing([]formats.Picture{
		{Planes: 1, Height: 56, Width: 56, Depth: 3, Frames: 1, Convolutions: convolutions(4, 4, 16, 4, 2, 32)},
	})
	weights := make([]float32, s.Count())
	s.InitOrthogonal(weights, 1, rng.New(1))
	return s, weights
}

// The rows fill several chunks, and a part of one. Large biases keep every ReLU on, so that the differences are exact.
func TestAnEncodersGradientMatchesItsDifferences(t *testing.T) {
	const rows, step = 8, 0.02
	s, weights := defaultNetwork(3)
	tensors := s.Tensors(weights)
	for l, layer := range slices.Concat(tensors.Encoders[0], tensors.Layers[:2]) {
		for i := range layer.Bias.Float32s() {
			layer.Bias.Float32s()[i] = float32(4 * math.Pow(7, float64(l)))
		}
	}
	var pass nn.Pass
	x, dy, gradient := pictured(s, rows), scattered(rows, 5, 0, 256), make([]float32, len(weights))
	pass.Forward(s, weights, x)
	pass.Backward(gradient, dy)
	for l, layer := range tensors.Encoders[0] {
		for _, i := range []int{0, 1, 100, layer.Weight.Size() - 1} {
			w, got := &layer.Weight.Float32s()[i], s.Tensors(gradient).Encoders[0][l].Weight.Float32s()[i]
			loss := func(by float32) float64 {
				defer func(was float32) { *w = was }(*w)
				*w += by
				return dot(convert[float64](pass.Forward(s, weights, x)), convert[float64](dy))
			}
			if want := (loss(step) - loss(-step)) / (2 * step); math.Abs(float64(got)-want) > 0.05+0.02*math.Abs(want) {
				t.Errorf("weight %d of convolution %d has the gradient %v, not %v", i, l, got, want)
			}
		}
	}
}

func TestAnEncodedRowDoesNotDependOnItsBatchAndAllocatesNothing(t *testing.T) {
	s, weights := defaultNetwork(3)
	var pass, alone nn.Pass
	x, gradient := pictured(s, 8), make([]float32, len(weights))
	for row, want := range pass.Forward(s, weights, x) {
		if got := alone.Forward(s, weights, x[row*s.Width():][:s.Width()])[0]; got != want {
			t.Errorf("row %d gives %v alone, and %v in a batch", row, got, want)
		}
	}
	if n := testing.AllocsPerRun(2, func() { pass.Backward(gradient, pass.Forward(s, weights, x)) }); n > 0 {
		t.Errorf("a pass allocates %v times", n)
	}
}

func BenchmarkEncoderUpdate(b *testing.B) {
	const rows = 256
	s, weights := defaultNetwork(0)
	var pass nn.Pass
	x, targets, dy, adam, best := pictured(s, rows), scattered(rows, 1, 128, 128), make([]float32, rows), nn.NewAdam(weights, 1e-8), time.Hour
	for b.Loop() {
		start := time.Now()
		nn.SquaredError(dy, pass.Forward(s, weights, x), targets, 1)
		pass.Backward(adam.Gradient, dy)
		adam.Step(1e-4, 1)
		best = min(best, time.Since(start))
	}
	b.ReportMetric(1000*best.Seconds(), "best-ms")
}
