// Package weights gives the weights of a policy's actors as named, shaped arrays.
package weights

import (
	"fmt"
	"iter"

	"gorgonia.org/tensor"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/learn/actor"
)

// Network returns views of the weights of an actor that is no table.
func Network(a *formats.Actor) nn.Tensors { return actor.Shape(a).Tensors(a.Weights) }

// Table returns copies of the two halves of a table: rows × inputs and rows × choices. Both are nil
// if it has no rows.
func Table(a *formats.Actor) (observations, values *tensor.Dense) {
	if len(a.Weights) == 0 {
		return nil, nil
	}
	inputs, width := a.Sizes[0], a.Sizes[0]+a.Sizes[1]
	rows := len(a.Weights) / width
	table := tensor.New(tensor.WithBacking([]float32(a.Weights)), tensor.WithShape(rows, width))
	columns := func(from, to int) *tensor.Dense {
		view, err := table.Slice(nil, tensor.S(from, to))
		if err != nil {
			panic(err) // the columns are within the width
		}
		// A slice drops an axis of one entry, so the shape is given again.
		return tensor.New(tensor.WithBacking(view.Materialize().(*tensor.Dense).Float32s()), tensor.WithShape(rows, to-from))
	}
	return columns(0, inputs), columns(inputs, width)
}

// Prefix returns what the names of an actor's arrays start with.
func Prefix(index int) string { return fmt.Sprintf("actor%d.", index) }

// All yields the arrays of every actor, with names such as "actor0.layer1.bias".
func All(p *formats.Policy) iter.Seq2[string, *tensor.Dense] {
	return func(yield func(string, *tensor.Dense) bool) {
		for i, a := range p.Actors {
			for name, array := range of(a) {
				if !yield(Prefix(i)+name, array) {
					return
				}
			}
		}
	}
}

func of(a *formats.Actor) iter.Seq2[string, *tensor.Dense] {
	return func(yield func(string, *tensor.Dense) bool) {
		switch {
		case a == nil || len(a.Weights) == 0:
		case a.Head == formats.HeadTable:
			if observations, values := Table(a); yield("observations", observations) {
				yield("values", values)
			}
		default:
			Network(a).All(yield)
		}
	}
}
