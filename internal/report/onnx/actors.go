package onnx

import (
	"parmod/formats"
	"parmod/internal/report/weights"
)

// run returns the outputs of an actor's network or table. With no actor they are zeros.
func (b *builder) run(a *formats.Actor) string {
	switch {
	case a == nil || len(a.Weights) == 0:
		return b.repeat(make([]float32, b.actions.Logits()+b.actions.Reals()))
	case a.Head == formats.HeadTable:
		return b.lookUp(a)
	}
	network, x := weights.Network(a), b.features
	if network.Center != nil {
		n := network.Center.Size()
		normalized := b.op("Mul").of(b.op("Sub").of(b.columns(x, 0, n), b.array(network.Center)), b.array(network.Factor))
		parts := []string{b.clip(normalized, -formats.NormalizedBound, formats.NormalizedBound)}
		if inputs := b.policy.Observation.Size(); n < inputs {
			parts = append(parts, b.columns(x, n, inputs))
		}
		x = b.join(parts...)
	}
	var parts []string
	for i, layers := range network.Encoders {
		parts = append(parts, b.convolve(b.pictures[i], &a.Pictures[i], layers))
	}
	if x != "" {
		parts = append(parts, x)
	}
	return b.layers(b.join(parts...), a)
}

// layers returns what an actor's dense layers make of their input.
func (b *builder) layers(x string, a *formats.Actor) string {
	activation := map[string]string{"relu": "Relu", "tanh": "Tanh"}[a.Activation]
	for l, layer := range weights.Network(a).Layers {
		if l > 0 {
			x = b.op(activation).of(x)
		}
		x = b.op("Gemm").of(x, b.array(layer.Weight), b.array(layer.Bias))
	}
	return x
}

// lookUp sums the values of each row of a table that equals the features. At most one does.
func (b *builder) lookUp(table *formats.Actor) string {
	observations, values := weights.Table(table)
	difference := b.op("Sub").of(b.op("Unsqueeze").of(b.features, b.ints(1)), b.array(observations))
	distance := b.op("ReduceMax").along(2).of(b.op("Abs").of(difference))
	return b.op("MatMul").of(b.float(b.op("Equal").of(distance, b.scalar(0))), b.array(values))
}

// repeat returns the same row for each of the batch.
func (b *builder) repeat(row []float32) string {
	return b.op("Add").of(b.op("Sub").of(b.network, b.network), b.vector(row))
}
