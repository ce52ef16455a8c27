package onnx

import (
	"slices"

	"parmod/internal/report/program"
)

// tensors has, by name, matrices of floats with a row for each of the batch.
type tensors map[string]string

// plain has the kinds that one operator of the same arguments computes.
var plain = map[program.Kind]string{
	program.Add: "Add", program.Sub: "Sub", program.Mul: "Mul", program.Floor: "Floor",
	program.Relu: "Relu", program.Tanh: "Tanh", program.Exp: "Exp",
}

// call adds the operations of a function, and returns its outputs.
func (b *builder) call(f *program.Function, inputs tensors) tensors {
	made, varies := map[*program.Op]string{}, map[*program.Op]bool{}
	get := func(o *program.Op, whole bool) string {
		if made[o] == "" { // a constant, which some operators take in another shape
			made[o] = b.floats(o.Numbers, 1, o.Size)
		}
		if whole && !varies[o] {
			return b.op("Add").of(made[o], b.zeros)
		}
		return made[o]
	}
	for _, o := range f.Ops {
		varies[o] = o.Kind == program.Input || slices.ContainsFunc(o.Args, func(arg *program.Op) bool { return varies[arg] })
		switch o.Kind {
		case program.Constant:
		case program.Input:
			made[o] = inputs[o.Name]
		default:
			made[o] = b.operation(o, func(i int) string { return get(o.Args[i], o.Kind == program.Join && varies[o]) })
		}
	}
	outputs := tensors{}
	for _, o := range f.Outputs {
		outputs[o.Name] = get(o.Op, true)
	}
	return outputs
}

func (b *builder) operation(o *program.Op, arg func(int) string) string {
	all := func() (args []string) {
		for i := range o.Args {
			args = append(args, arg(i))
		}
		return args
	}
	shaped := func(i int, shape ...int) string { return b.floats(o.Args[i].Numbers, shape...) }
	switch o.Kind {
	case program.Pick:
		if from, ok := o.Run(); ok {
			return b.columns(arg(0), from, from+o.Size)
		}
		return b.pick(arg(0), o.Ints)
	case program.Join:
		return b.join(all()...)
	case program.Row:
		return b.op("Gather").of(b.floats(o.Numbers, len(o.Numbers)/o.Size, o.Size), b.cast(b.reshape(arg(0)), typeInt64))
	case program.Lookup: // sums the rows that match, of which there is at most one
		rows := o.Args[2].Size / o.Size
		difference := b.op("Sub").of(b.op("Unsqueeze").of(arg(0), b.ints(1)), shaped(1, rows, o.Args[0].Size))
		distance := b.op("ReduceMax").along(2).of(b.op("Abs").of(difference))
		return b.op("MatMul").of(b.float(b.op("Equal").of(distance, b.scalar(0))), shaped(2, rows, o.Size))
	case program.Dense:
		return b.op("Gemm").of(arg(0), shaped(1, o.Args[0].Size, o.Size), shaped(2, o.Size))
	case program.Convolve:
		w := o.Window
		below, right := (w.Rows-1)*w.Stride+w.Side-w.Height, (w.Columns-1)*w.Stride+w.Side-w.Width
		conv := b.op("Conv").withAll("strides", w.Stride, w.Stride).withAll("pads", 0, 0, below, right)
		planes := b.reshape(arg(0), w.Channels, w.Height, w.Width)
		return b.reshape(conv.of(planes, shaped(1, w.Filters, w.Channels, w.Side, w.Side), shaped(2, w.Filters)), o.Size)
	case program.Transpose:
		return b.reshape(b.op("Transpose").withAll("perm", 0, 2, 1).of(b.reshape(arg(0), o.Ints...)), o.Size)
	case program.Largest:
		return b.op("ReduceMax").withAll("axes", 1).of(arg(0))
	case program.ArgMax:
		return b.float(b.op("ArgMax").with("axis", 1).of(arg(0)))
	case program.Softmax:
		return b.op("Softmax").with("axis", 1).of(arg(0))
	case program.Equal:
		return b.float(b.op("Equal").of(all()...))
	case program.Where:
		return b.op("Where").of(b.op("Greater").of(arg(0), b.scalar(0)), arg(1), arg(2))
	case program.Clip:
		return b.op("Min").of(b.op("Max").of(arg(0), arg(1)), arg(2))
	}
	return b.op(plain[o.Kind]).of(all()...)
}
