package program

import "slices"

// A Kind says what an [Op] computes. Its arguments are x, y and z, and i runs over its own numbers.
type Kind int

// The kinds of operation. These are all that an export has to know.
const (
	Input     Kind = iota // what the caller gives under Name
	Constant              // Numbers
	Pick                  // x[Ints[i]]
	Join                  // the arguments, one after another
	Row                   // row x[0] of the matrix Numbers
	Lookup                // the row of the constant z whose row of the constant y equals x, or zeros
	Dense                 // x times the constant matrix y, plus the constant z
	Convolve              // x under the constant filters y, plus the constant z: see [Window]
	Transpose             // x as matrices of Ints[0] × Ints[1], each transposed
	Largest               // the greatest number of x
	ArgMax                // the first place of that
	Softmax               // exp(x[i]) over the sum of those

	// The rest work number by number. An argument of one number stands for as many as the others have.
	Add
	Sub
	Mul
	Equal // 1 or 0
	Where // y where x is above 0, and z elsewhere
	Clip  // x, but at least y and at most z
	Floor
	Relu
	Tanh
	Exp
)

// IsElementwise reports whether each number comes from the same place in the arguments.
func (k Kind) IsElementwise() bool { return k >= Add }

// An Op is an operation, and the vector of float32 that it makes.
type Op struct {
	Kind    Kind
	Args    []*Op
	Size    int
	Name    string // for a reader; only an input's has to be there
	Numbers []float32
	Ints    []int
	Window  Window
}

// A Window describes a convolution from Channels × Height × Width numbers to Filters × Rows × Columns. It
// sees zeros below and on the right of those. Its filters are Filters × Channels × Side × Side.
type Window struct{ Channels, Height, Width, Filters, Rows, Columns, Side, Stride int }

// Run returns where the columns of a [Pick] start, if they are neighbours.
func (o *Op) Run() (from int, ok bool) {
	for i, column := range o.Ints {
		if column != o.Ints[0]+i {
			return 0, false
		}
	}
	return o.Ints[0], true
}

// An Output is a result of a [Function].
type Output struct {
	Name string
	*Op
}

// A Function makes named vectors of named vectors.
type Function struct {
	Name    string
	Ops     []*Op // each after its arguments
	Outputs []Output
}

// newFunction lists the operations that some outputs need. It leaves out those outputs that are nil.
func newFunction(name string, outputs ...Output) *Function {
	f := &Function{Name: name, Outputs: slices.DeleteFunc(outputs, func(o Output) bool { return o.Op == nil })}
	listed := map[*Op]bool{}
	var list func(*Op)
	list = func(o *Op) {
		if !listed[o] {
			listed[o] = true
			for _, arg := range o.Args {
				list(arg)
			}
			f.Ops = append(f.Ops, o)
		}
	}
	for _, o := range f.Outputs {
		list(o.Op)
	}
	return f
}

// Inputs returns those that the function reads.
func (f *Function) Inputs() []*Op {
	return slices.DeleteFunc(slices.Clone(f.Ops), func(o *Op) bool { return o.Kind != Input })
}

func input(name string, size int) *Op { return &Op{Kind: Input, Name: name, Size: size} }

func constant(name string, numbers []float32) *Op {
	return &Op{Kind: Constant, Name: name, Size: len(numbers), Numbers: numbers}
}

func scalar(x float32) *Op { return constant("", []float32{x}) }

func repeat(x float32, n int) *Op { return constant("", slices.Repeat([]float32{x}, n)) }

// counting returns n whole numbers from the first.
func counting(name string, first, n int) *Op {
	numbers := make([]float32, n)
	for i := range numbers {
		numbers[i] = float32(first + i)
	}
	return constant(name, numbers)
}

// apply returns an operation that makes as many numbers as its largest argument has.
func apply(kind Kind, args ...*Op) *Op {
	o := &Op{Kind: kind, Args: args}
	for _, arg := range args {
		o.Size = max(o.Size, arg.Size)
	}
	return o
}

func reduce(kind Kind, x *Op) *Op { return &Op{Kind: kind, Args: []*Op{x}, Size: 1} }

func clip(x *Op, bound float32) *Op { return apply(Clip, x, scalar(-bound), scalar(bound)) }

func dense(x, weight, bias *Op) *Op {
	return &Op{Kind: Dense, Args: []*Op{x, weight, bias}, Size: bias.Size}
}

func row(name string, table []float32, width int, index *Op) *Op {
	return &Op{Kind: Row, Name: name, Args: []*Op{index}, Size: width, Numbers: table}
}

func transpose(x *Op, rows, columns int) *Op {
	if rows == 1 || columns == 1 {
		return x
	}
	return &Op{Kind: Transpose, Args: []*Op{x}, Size: x.Size, Ints: []int{rows, columns}}
}

// pick returns nil if there are no columns.
func pick(x *Op, columns []int) *Op {
	if len(columns) == 0 {
		return nil
	}
	o := &Op{Kind: Pick, Args: []*Op{x}, Size: len(columns), Ints: columns}
	if _, ok := o.Run(); ok && o.Size == x.Size {
		return x
	}
	return o
}

func slice(x *Op, from, to int) *Op {
	var columns []int
	for i := from; i < to; i++ {
		columns = append(columns, i)
	}
	return pick(x, columns)
}

// join passes over the parts that are nil, and returns nil if all are.
func join(parts ...*Op) *Op {
	o := &Op{Kind: Join}
	for _, part := range parts {
		if part != nil {
			o.Args, o.Size = append(o.Args, part), o.Size+part.Size
		}
	}
	switch len(o.Args) {
	case 0:
		return nil
	case 1:
		return o.Args[0]
	}
	return o
}

func named(name string, o *Op) *Op {
	if o != nil && o.Name == "" {
		o.Name = name
	}
	return o
}
