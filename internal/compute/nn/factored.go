package nn

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/rng"
)

// Factored is a [Distribution] over actions of several independent numbers, discrete or real. Its
// outputs are the logits of each discrete number, then the mean of each real one. Its free
// parameters are the log deviations of those.
type Factored struct {
	factors       []*factor
	size, outputs int // of a row
	logProbs      []float32
}

// A factor is the distribution of one discrete number, or of all the real ones.
type factor struct {
	Distribution
	numbers                    []int // its places in an action
	first, width               int   // of its outputs
	outputs, dOutputs, actions []float32
}

// NewFactored returns the distribution of actions whose numbers take that many values each; 0 if real.
func NewFactored(levels []int) *Factored {
	d, reals := &Factored{size: len(levels)}, &factor{Distribution: new(Gaussian)}
	for i, n := range levels {
		if n == 0 {
			reals.numbers = append(reals.numbers, i)
			continue
		}
		d.factors = append(d.factors, &factor{Distribution: new(Categorical), numbers: []int{i}, first: d.outputs, width: n})
		d.outputs += n
	}
	if reals.first, reals.width = d.outputs, len(reals.numbers); reals.width > 0 {
		d.factors, d.outputs = append(d.factors, reals), d.outputs+reals.width
	}
	return d
}

// split gives each factor its own columns of the outputs, and returns the number of rows.
func (d *Factored) split(outputs []float32) int {
	rows := len(outputs) / d.outputs
	flat.Resize(&d.logProbs, rows)
	for _, f := range d.factors {
		flat.Resize(&f.actions, rows*len(f.numbers))
		flat.Resize(&f.outputs, rows*f.width)
		for row := range rows {
			copy(f.outputs[row*f.width:][:f.width], outputs[row*d.outputs+f.first:])
		}
	}
	return rows
}

// place returns where entry i of a factor's actions lies among the whole actions.
func (d *Factored) place(f *factor, i int) int {
	return i/len(f.numbers)*d.size + f.numbers[i%len(f.numbers)]
}

// addLogProbs adds those of the last factor to the sums.
func (d *Factored) addLogProbs(sums []float32) {
	for row, x := range d.logProbs {
		sums[row] += x
	}
}

// Greedy writes the most likely action for each row.
func (d *Factored) Greedy(actions, outputs []float32) {
	d.split(outputs)
	for _, f := range d.factors {
		_, isReal := f.Distribution.(*Gaussian)
		for i := range f.actions {
			if isReal {
				actions[d.place(f, i)] = f.outputs[i]
			} else {
				actions[d.place(f, i)] = float32(flat.ArgMax(f.outputs[i*f.width:][:f.width]))
			}
		}
	}
}

// Sample implements [Distribution].
func (d *Factored) Sample(actions, logProbs, outputs, free []float32, random rng.Stream) {
	d.split(outputs)
	clear(logProbs)
	for _, f := range d.factors {
		f.Sample(f.actions, d.logProbs, f.outputs, free, random)
		d.addLogProbs(logProbs)
		for i, a := range f.actions {
			actions[d.place(f, i)] = a
		}
	}
}

// LogProb implements [Distribution].
func (d *Factored) LogProb(logProbs, outputs, free, actions []float32) (entropy float32) {
	d.split(outputs)
	clear(logProbs)
	for _, f := range d.factors {
		for i := range f.actions {
			f.actions[i] = actions[d.place(f, i)]
		}
		entropy += f.LogProb(d.logProbs, f.outputs, free, f.actions)
		d.addLogProbs(logProbs)
	}
	return entropy
}

// Backward implements [Distribution].
func (d *Factored) Backward(dOutputs, dFree, dLogProbs []float32, dEntropy float32) {
	for _, f := range d.factors {
		f.Backward(flat.Resize(&f.dOutputs, len(f.outputs)), dFree, dLogProbs, dEntropy)
		for row := range dLogProbs {
			copy(dOutputs[row*d.outputs+f.first:], f.dOutputs[row*f.width:][:f.width])
		}
	}
}
