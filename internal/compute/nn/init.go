package nn

import (
	"math"

	"parmod/internal/compute/kernel"
	"parmod/internal/compute/rng"
)

// InitUniform draws weights and biases from ±1/√inputs, as PyTorch's layers do.
func (s Shape) InitUniform(weights []float32, random rng.Stream) {
	for _, layer := range s.Tensors(weights).everyLayer() {
		bound := float32(1 / math.Sqrt(float64(layer.Inputs())))
		for _, part := range [][]float32{layer.Weight.Float32s(), layer.Bias.Float32s()} {
			for i := range part {
				part[i] = bound * (2*random.Float32() - 1)
			}
		}
	}
}

// InitOrthogonal makes each matrix orthogonal (Saxe et al., 2014) and each bias zero. Hidden layers
// have a gain of √2.
func (s Shape) InitOrthogonal(weights []float32, outputGain float32, random rng.Stream) {
	layers := s.Tensors(weights).everyLayer()
	for l, layer := range layers {
		w, in, out := layer.Weight.Float32s(), layer.Inputs(), layer.Outputs()
		layer.Bias.Zero()
		gain := float32(math.Sqrt2)
		if l == len(layers)-1 {
			gain = outputGain
		}
		for i, v := range orthonormal(min(in, out), max(in, out), random) {
			for j, x := range v {
				if in <= out {
					w[i*out+j] = gain * x
				} else {
					w[j*out+i] = gain * x
				}
			}
		}
	}
}

// Sharpen draws the first layer afresh, so that each unit turns from off to on along a plane of its
// own through the inputs' range, and that steeply. Near states that need different actions, like
// the cells of a maze, then differ from the start. A slope of 0 changes nothing.
func (s Shape) Sharpen(weights []float32, slope float32, random rng.Stream) {
	if slope == 0 {
		return
	}
	first := s.Tensors(weights).Layers[0]
	first.Bias.Zero()
	w, b := first.Weight.Float32s(), first.Bias.Float32s()
	for i := range w {
		w[i] = slope * float32(random.NormFloat64())
		b[i%len(b)] -= w[i] * (2*random.Float32() - 1)
	}
}

// orthonormal returns random orthonormal vectors, by Gram and Schmidt's process.
func orthonormal(count, length int, random rng.Stream) [][]float32 {
	vectors := make([][]float32, count)
	for i := range vectors {
		v := make([]float32, length)
		Normal(v, random)
		for _, u := range vectors[:i] {
			var dot float32
			for j := range v {
				dot += u[j] * v[j]
			}
			kernel.AddScaled(v, u, -dot)
		}
		norm := float32(math.Sqrt(float64(kernel.SumSquares(v))))
		for j := range v {
			v[j] /= norm
		}
		vectors[i] = v
	}
	return vectors
}
