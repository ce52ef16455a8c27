package program

import (
	"fmt"

	"gorgonia.org/tensor"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/report/weights"
)

// run returns the outputs of an actor's network or table. With no actor they are zeros.
func (b *builder) run(a *formats.Actor) *Op {
	width, x := b.actions.Logits()+b.actions.Reals(), input(Features, b.policy.Observation.Size())
	switch {
	case a == nil || len(a.Weights) == 0:
		return repeat(0, width)
	case a.Head == formats.HeadTable:
		observations, values := weights.Table(a)
		return &Op{Kind: Lookup, Size: width, Args: []*Op{x, constant("observations", observations.Float32s()), constant("values", values.Float32s())}}
	}
	network := weights.Network(a)
	var parts []*Op
	for i, layers := range network.Encoders {
		parts = append(parts, convolutions(pictureName(i), &a.Pictures[i], layers))
	}
	if n := a.Normalized; n > 0 {
		parts = append(parts, normalized(slice(x, 0, n), network.Center.Float32s(), network.Factor.Float32s(), formats.NormalizedBound))
	}
	return layers(named("inputs", join(append(parts, slice(x, a.Normalized, x.Size))...)), a)
}

// Layers returns the dense layers of an actor alone, from [Features] to [Choice].
func Layers(a *formats.Actor) *Function {
	return newFunction("layers", Output{Choice, layers(input(Features, a.Sizes[0]), a)})
}

func layers(x *Op, a *formats.Actor) *Op {
	activation := map[string]Kind{"relu": Relu, "tanh": Tanh}[a.Activation]
	for l, layer := range weights.Network(a).Layers {
		if l > 0 {
			x = named(fmt.Sprint("hidden", l), apply(activation, x))
		}
		name := fmt.Sprint("layer", l)
		x = named(name, dense(x, constant(name+"_weight", layer.Weight.Float32s()), constant(name+"_bias", layer.Bias.Float32s())))
	}
	return x
}

// convolutions returns the features that some layers make of a picture, by row, column and filter.
func convolutions(picture string, p *formats.Picture, layers []nn.Layer) *Op {
	w := Window{Filters: p.Frames * p.Planes * p.Depth, Rows: p.Height, Columns: p.Width}
	x := input(picture, p.Frames*p.Size())
	for l, layer := range layers {
		filters, err := tensor.Transpose(layer.Weight, 3, 2, 0, 1)
		if err != nil {
			panic(err) // the weight has four axes
		}
		w = Window{Channels: w.Filters, Height: w.Rows, Width: w.Columns, Side: p.Convolutions[l].Size, Stride: p.Convolutions[l].Stride}
		w.Rows, w.Columns, w.Filters = p.Grid(l + 1)
		name := fmt.Sprint(picture, "_layer", l)
		args := []*Op{x, constant(name+"_weight", filters.(*tensor.Dense).Float32s()), constant(name+"_bias", layer.Bias.Float32s())}
		x = apply(Relu, &Op{Kind: Convolve, Name: name, Args: args, Size: w.Filters * w.Rows * w.Columns, Window: w})
	}
	return transpose(x, w.Filters, w.Rows*w.Columns)
}
