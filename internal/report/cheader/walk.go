package cheader

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"parmod/internal/report/program"
)

// A walker writes one function of a program. An operation that works number by number, and is read once,
// becomes a part of its reader's expression. Any other gets an array and a loop.
type walker struct {
	*header
	function string
	body     *source
	names    scope
	reads    map[*program.Op]int
	arrays   map[*program.Op]string
	copied   map[*program.Op]bool // into an output or a join
}

// expressions has the C of each kind that works number by number.
var expressions = map[program.Kind]string{
	program.Add: "(%s + %s)", program.Sub: "(%s - %s)", program.Mul: "(%s * %s)",
	program.Equal: "$equal(%s, %s)", program.Where: "(%s > 0.0f ? %s : %s)", program.Clip: "$clip(%s, %s, %s)",
	program.Floor: "floorf(%s)", program.Relu: "$relu(%s)", program.Tanh: "tanhf(%s)", program.Exp: "expf(%s)",
}

// define writes a function, and its constants among the tables.
func (h *header) define(f *program.Function) {
	w := &walker{h, f.Name, h.code.blank(), scope{}, map[*program.Op]int{}, map[*program.Op]string{}, map[*program.Op]bool{}}
	var parameters []string
	for _, in := range f.Inputs() {
		w.arrays[in] = w.names.unique(in.Name)
		parameters = append(parameters, fmt.Sprintf("const %s %s[%d]", h.elementOf(in.Name), in.Name, in.Size))
	}
	for _, out := range f.Outputs {
		w.reads[out.Op], w.copied[out.Op] = w.reads[out.Op]+1, true
		parameters = append(parameters, fmt.Sprintf("float %s[%d]", w.names.unique(out.Name), out.Size))
	}
	for _, o := range f.Ops {
		for _, arg := range o.Args {
			w.copied[arg] = w.copied[arg] || o.Kind == program.Join
			if w.reads[arg]++; !o.Kind.IsElementwise() && o.Kind != program.Join && o.Kind != program.Pick {
				w.reads[arg]++ // it is read in an inner loop
			}
		}
	}
	for _, o := range f.Ops {
		w.compute(o)
	}
	for _, out := range f.Outputs {
		w.fill(out.Name, 0, out.Op)
	}
	h.code.line("\nstatic inline void $%s(%s)\n{\n%s}", f.Name, strings.Join(parameters, ", "), w.body)
}

// invoke returns the statement that calls a function on variables that have the names of its inputs and outputs.
func (h *header) invoke(f *program.Function, rename map[string]string) string {
	var args []string
	for _, in := range f.Inputs() {
		args = append(args, cmp.Or(rename[in.Name], in.Name))
	}
	for _, out := range f.Outputs {
		args = append(args, out.Name)
	}
	return h.code.expand("$%s(%s);", f.Name, strings.Join(args, ", "))
}

// at returns the expression for number i of an operation.
func (w *walker) at(o *program.Op, i string) string {
	if o.Size == 1 {
		i = "0"
	}
	switch array := w.arrays[o]; {
	case o.Kind == program.Input && w.elementOf(o.Name) != "float":
		return fmt.Sprintf("(float)%s[%s]", array, i)
	case array != "":
		return fmt.Sprintf("%s[%s]", array, i)
	case o.Kind == program.Constant && slices.Min(o.Numbers) == slices.Max(o.Numbers):
		return single(o.Numbers[0])
	case o.Kind == program.Constant:
		w.arrays[o] = w.constant(o.Name, func(name string) { w.tables.floats(name, o.Numbers) })
		return w.at(o, i)
	case o.Kind == program.Row:
		table := w.constant(o.Name, func(name string) { w.tables.floats(name, o.Numbers) })
		return fmt.Sprintf("%s[%s]", table, plus(fmt.Sprintf("(int)%s * %d", w.at(o.Args[0], "0"), o.Size), i))
	case o.Kind == program.Pick:
		if from, ok := o.Run(); ok {
			return w.at(o.Args[0], plus(fmt.Sprint(from), i))
		}
		return w.at(o.Args[0], fmt.Sprintf("%s[%s]", w.constant("columns", func(name string) { w.tables.ints(name, o.Ints) }), i))
	}
	var args []any
	for _, arg := range o.Args {
		if text := w.at(arg, i); o.Kind == program.Add || o.Kind == program.Sub || o.Kind == program.Mul || o.Kind == program.Where {
			args = append(args, text)
		} else {
			args = append(args, bare(arg, text))
		}
	}
	return w.body.expand(expressions[o.Kind], args...)
}

// bare drops the brackets around an operation's expression.
func bare(o *program.Op, text string) string {
	if strings.HasPrefix(expressions[o.Kind], "(") && strings.HasPrefix(text, "(") {
		return text[1 : len(text)-1]
	}
	return text
}

func plus(a, b string) string {
	switch {
	case a == "0":
		return b
	case b == "0":
		return a
	}
	return a + " + " + b
}

// constant names a table of the function, and has it written.
func (w *walker) constant(name string, write func(name string)) string {
	name = w.globals.unique(w.function + "_" + cmp.Or(name, "table"))
	write(name)
	return w.body.expand("$%s", name)
}

// loop writes a statement for each i below n.
func (w *walker) loop(n int, statement func(i string) string) {
	if n == 1 {
		w.body.line("    %s;", statement("0"))
	} else {
		w.body.line("    for (int i = 0; i < %d; i++) %s;", n, statement("i"))
	}
}

// fill writes the numbers of an operation to an array, from a place on.
func (w *walker) fill(array string, from int, o *program.Op) {
	if o.Kind == program.Join && w.arrays[o] == "" {
		for _, part := range o.Args {
			w.fill(array, from, part)
			from += part.Size
		}
		return
	}
	w.loop(o.Size, func(i string) string {
		return fmt.Sprintf("%s[%s] = %s", array, plus(fmt.Sprint(from), i), bare(o, w.at(o, i)))
	})
}

// isInline reports whether an operation needs no array of its own.
func (w *walker) isInline(o *program.Op) bool {
	switch o.Kind {
	case program.Input, program.Constant:
		return true
	case program.Pick:
		_, ok := o.Run()
		return w.reads[o] == 1 || ok && w.arrays[o.Args[0]] != ""
	}
	return w.reads[o] == 1 && (o.Kind.IsElementwise() || o.Kind == program.Row || o.Kind == program.Join && w.copied[o])
}

// compute gives an operation its array, if it needs one.
func (w *walker) compute(o *program.Op) {
	if w.isInline(o) {
		return
	}
	y := w.names.unique(cmp.Or(o.Name, "x"))
	w.body.line("    float %s[%d];", y, o.Size)
	arg := func(n int, i string) string { return w.at(o.Args[n], i) }
	switch o.Kind {
	case program.Dense:
		w.fill(y, 0, o.Args[2])
		w.dense(y, o)
	case program.Convolve:
		w.convolve(y, o)
	case program.Lookup:
		inputs := o.Args[0].Size
		w.loop(o.Size, func(i string) string { return fmt.Sprintf("%s[%s] = 0.0f", y, i) })
		w.body.line("    for (int row = 0; row < %d; row++) {\n        int same = 0;", o.Args[2].Size/o.Size)
		w.body.line("        while (same < %d && $equal(%s, %s) > 0.0f) same++;", inputs, arg(0, "same"), arg(1, fmt.Sprintf("row * %d + same", inputs)))
		w.body.line("        for (int i = 0; same == %d && i < %d; i++) %s[i] = %s;\n    }", inputs, o.Size, y, arg(2, fmt.Sprintf("row * %d + i", o.Size)))
	case program.Transpose:
		rows, columns := o.Ints[0], o.Ints[1]
		w.body.line("    for (int i = 0; i < %d; i++) %s[i] = %s;", o.Size, y,
			arg(0, fmt.Sprintf("i / %[1]d * %[1]d + i %% %[2]d * %[3]d + i / %[2]d %% %[3]d", rows*columns, rows, columns)))
	case program.Largest, program.ArgMax:
		best := w.largest(o.Args[0])
		w.body.line("    %s[0] = %s;", y, map[program.Kind]string{program.Largest: arg(0, best), program.ArgMax: "(float)" + best}[o.Kind])
	case program.Softmax:
		best, sum := w.largest(o.Args[0]), w.names.unique("sum")
		w.body.line("    float %s = 0.0f;", sum)
		w.loop(o.Size, func(i string) string {
			return fmt.Sprintf("%s += %s[%s] = expf(%s - %s)", sum, y, i, arg(0, i), arg(0, best))
		})
		w.loop(o.Size, func(i string) string { return fmt.Sprintf("%s[%s] /= %s", y, i, sum) })
	default:
		w.fill(y, 0, o)
	}
	w.arrays[o] = y
}

// largest declares a variable with the first place of the greatest number of x.
func (w *walker) largest(x *program.Op) string {
	best := w.names.unique("top")
	w.body.line("    int %s = 0;", best)
	w.body.line("    for (int i = 1; i < %d; i++) %[2]s = %s > %s ? i : %[2]s;", x.Size, best, w.at(x, "i"), w.at(x, best))
	return best
}

// dense adds a row of weights for each input that is not 0. Compilers turn the inner loop into vector code.
func (w *walker) dense(y string, o *program.Op) {
	x := w.at(o.Args[0], "k")
	w.body.line("    for (int k = 0; k < %d; k++)\n        if ($equal(%s, 0.0f) < 1.0f)", o.Args[0].Size, x)
	w.body.line("            for (int i = 0; i < %d; i++) %s[i] += %s * %s;", o.Size, y, x, w.at(o.Args[1], fmt.Sprintf("k * %d + i", o.Size)))
}

func (w *walker) convolve(y string, o *program.Op) {
	v := o.Window
	w.body.line("    for (int i = 0; i < %d; i++) {", o.Size)
	w.body.line("        const int filter = i / %d, upper = i / %d %% %d * %d, left = i %% %[2]d * %[4]d;", v.Rows*v.Columns, v.Columns, v.Rows, v.Stride)
	w.body.line("        %s[i] = %s;", y, w.at(o.Args[2], "filter"))
	w.body.line("        for (int k = 0; k < %d; k++)", v.Channels)
	w.body.line("            for (int r = 0; r < %d && upper + r < %d; r++)", v.Side, v.Height)
	w.body.line("                for (int c = 0; c < %d && left + c < %d; c++)", v.Side, v.Width)
	w.body.line("                    %s[i] += %s * %s;\n    }", y,
		w.at(o.Args[0], fmt.Sprintf("(k * %d + upper + r) * %d + left + c", v.Height, v.Width)),
		w.at(o.Args[1], fmt.Sprintf("((filter * %d + k) * %d + r) * %[2]d + c", v.Channels, v.Side)))
}
