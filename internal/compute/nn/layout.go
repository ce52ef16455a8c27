package nn

import (
	"fmt"
	"slices"

	"gorgonia.org/tensor"
)

// A place is where one matrix or vector lies in the flat weights.
//
// The order of the places is stated by statisticPlaces, convolutionPlaces and layerPlaces alone: the
// centers and the factors of the normalised inputs, then the matrix and the biases of each convolution
// of each picture, and of each dense layer. Whatever follows is a distribution's log standard deviations.
type place struct{ at, rows, columns int }

func (p place) end() int { return p.at + p.rows*p.columns }

// then returns the place that follows p.
func (p place) then(rows, columns int) place { return place{p.end(), rows, columns} }

func (p place) in(weights []float32) []float32 { return weights[p.at:p.end()] }

func (s *Shape) statisticPlaces() (centers, factors place) {
	centers = place{0, 1, s.Normalized}
	return centers, centers.then(1, s.Normalized)
}

// convolutionPlaces returns those of a picture's convolution l. Past the last picture, it returns the last.
func (s *Shape) convolutionPlaces(picture, l int) (matrix, biases place) {
	_, biases = s.statisticPlaces()
	for i := range s.Pictures {
		for j, c := range s.Pictures[i].Convolutions {
			_, _, channels := s.Pictures[i].Grid(j)
			matrix = biases.then(c.Size*c.Size*channels, c.Filters)
			if biases = matrix.then(1, c.Filters); i == picture && j == l {
				return matrix, biases
			}
		}
	}
	return matrix, biases
}

func (s *Shape) layerPlaces(l int) (matrix, biases place) {
	if _, biases = s.statisticPlaces(); len(s.Pictures) > 0 {
		_, biases = s.convolutionPlaces(len(s.Pictures), 0)
	}
	for i, out := range s.Sizes[1 : l+2] {
		matrix = biases.then(s.Sizes[i], out)
		biases = matrix.then(1, out)
	}
	return matrix, biases
}

// Count returns the number of weights, without any log standard deviations.
func (s Shape) Count() int {
	_, last := s.layerPlaces(s.layers() - 1)
	return last.end()
}

// statistics returns the backing slices of [Tensors.Center] and [Tensors.Factor].
func (s *Shape) statistics(weights []float32) (centers, factors []float32) {
	c, f := s.statisticPlaces()
	return c.in(weights), f.in(weights)
}

// layer returns the backing slices of a [Layer], in the weights or in their gradient.
func (s *Shape) layer(weights []float32, l int) (w, b []float32, in, out int) {
	matrix, biases := s.layerPlaces(l)
	return matrix.in(weights), biases.in(weights), matrix.rows, matrix.columns
}

// Tensors are the parts of a network, as views that share the memory of its flat weights. A part
// that the network lacks is nil.
type Tensors struct {
	// The first inputs x become (x - Center) × Factor, and are then clipped.
	Center, Factor *tensor.Dense
	Encoders       [][]Layer // the convolutions of each picture
	Layers         []Layer
	LogStd         *tensor.Dense
}

// A Layer is the map from x to x · Weight + Bias. In a convolution x is a window, and the weight has
// the axes of that before its last: height, width and channels.
type Layer struct{ Weight, Bias *tensor.Dense }

// Inputs returns how many numbers x has.
func (l Layer) Inputs() int { return l.Weight.Size() / l.Outputs() }

// Outputs returns how many numbers the layer makes of x.
func (l Layer) Outputs() int { return l.Bias.Size() }

// Tensors returns views of at least [Shape.Count] weights. It allocates, so it is not for hot loops.
func (s Shape) Tensors(weights []float32) Tensors {
	centers, factors := s.statistics(weights)
	t := Tensors{Center: vector(centers), Factor: vector(factors), LogStd: vector(weights[s.Count():])}
	for i, p := range s.Pictures {
		t.Encoders = append(t.Encoders, nil)
		for l, c := range p.Convolutions {
			matrix, biases := s.convolutionPlaces(i, l)
			weight := tensor.New(tensor.WithBacking(matrix.in(weights)), tensor.WithShape(c.Size, c.Size, matrix.rows/c.Size/c.Size, c.Filters))
			t.Encoders[i] = append(t.Encoders[i], Layer{weight, vector(biases.in(weights))})
		}
	}
	for l := range s.layers() {
		w, b, in, out := s.layer(weights, l)
		t.Layers = append(t.Layers, Layer{tensor.New(tensor.WithBacking(w), tensor.WithShape(in, out)), vector(b)})
	}
	return t
}

func vector(backing []float32) *tensor.Dense {
	if len(backing) == 0 {
		return nil
	}
	return tensor.New(tensor.WithBacking(backing), tensor.WithShape(len(backing)))
}

// everyLayer returns the convolutions and then the dense layers.
func (t Tensors) everyLayer() []Layer { return append(slices.Concat(t.Encoders...), t.Layers...) }

// All yields each part with its name, such as "layer0.weight", in the order of the flat weights.
func (t Tensors) All(yield func(name string, part *tensor.Dense) bool) {
	names, parts := []string{"center", "factor"}, []*tensor.Dense{t.Center, t.Factor}
	add := func(prefix string, layers []Layer) {
		for l, layer := range layers {
			names = append(names, fmt.Sprintf("%slayer%d.weight", prefix, l), fmt.Sprintf("%slayer%d.bias", prefix, l))
			parts = append(parts, layer.Weight, layer.Bias)
		}
	}
	for i, layers := range t.Encoders {
		add(fmt.Sprintf("picture%d.", i), layers)
	}
	add("", t.Layers)
	names, parts = append(names, "log_std"), append(parts, t.LogStd)
	for i, part := range parts {
		if part != nil && !yield(names[i], part) {
			return
		}
	}
}
