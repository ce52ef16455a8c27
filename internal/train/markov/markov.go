// Package markov tells whether an environment's observations lack something that earlier steps show.
package markov

import (
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"parmod/internal/compute/rng"
)

// A Step is a state, the action that was taken in it, and the next state, with the state and the action before.
type Step struct{ Earlier, EarlierAction, State, Action, Next []float64 }

const (
	// bends is how many random hidden units stand for whatever the present can say.
	bends = 128
	// A variable is hidden if the present leaves that share of its change unexplained, and the past cuts it by that factor.
	unexplained, cut = 0.2, 4
)

// Hidden reports whether, for most variables, the step before predicts the next change much better than the
// present alone does. It fits both by ridge regression on three quarters of the steps, and judges by the rest.
func Hidden(steps []Step, random rng.Stream) bool {
	if len(steps) < 4*bends {
		return false
	}
	now := table(steps, func(s *Step) []float64 { return slices.Concat(s.State, s.Action) })
	past := table(steps, func(s *Step) []float64 { return slices.Concat(minus(s.State, s.Earlier), s.EarlierAction) })
	changes := table(steps, func(s *Step) []float64 { return minus(s.Next, s.State) })

	var present, both mat.Dense
	present.Augment(now, bend(now, random))
	both.Augment(&present, past)
	without, with := residuals(&present, changes), residuals(&both, changes)
	votes := 0
	for i := range without {
		if without[i] > unexplained && without[i] > cut*with[i] {
			votes++
		} else if stat.Variance(mat.Col(nil, i, changes), nil) > 0 {
			votes--
		}
	}
	return votes > 0
}

func minus(a, b []float64) []float64 {
	difference := slices.Clone(a)
	for i := range b {
		difference[i] -= b[i]
	}
	return difference
}

// table returns a row for each step, in columns of mean 0 and, unless they are constant, deviation 1.
func table(steps []Step, row func(*Step) []float64) *mat.Dense {
	t := mat.NewDense(len(steps), len(row(&steps[0])), nil)
	for i := range steps {
		t.SetRow(i, row(&steps[i]))
	}
	for j := range t.RawMatrix().Cols {
		column := mat.Col(nil, j, t)
		mean, deviation := stat.MeanStdDev(column, nil)
		for i, x := range column {
			if t.Set(i, j, 0); deviation > 1e-12 {
				t.Set(i, j, (x-mean)/deviation)
			}
		}
	}
	return t
}

// bend returns the outputs of a random layer of rectified units.
func bend(inputs *mat.Dense, random rng.Stream) *mat.Dense {
	draw := func(int, int, float64) float64 { return random.NormFloat64() }
	weights, biases := mat.NewDense(inputs.RawMatrix().Cols, bends, nil), mat.NewDense(1, bends, nil)
	weights.Apply(draw, weights)
	biases.Apply(draw, biases)
	var outputs mat.Dense
	outputs.Mul(inputs, weights)
	outputs.Apply(func(_, j int, x float64) float64 { return max(0, x+biases.At(0, j)) }, &outputs)
	return &outputs
}

// residuals returns each target's mean square error on the rows that are held out.
func residuals(inputs, targets *mat.Dense) []float64 {
	rows, width := inputs.Dims()
	fitted, errs := rows*3/4, make([]float64, targets.RawMatrix().Cols)
	x, y := inputs.Slice(0, fitted, 0, width), targets.Slice(0, fitted, 0, len(errs))
	var gram, moments, weights, predicted mat.Dense
	gram.Mul(x.T(), x)
	for i := range width {
		gram.Set(i, i, gram.At(i, i)+1)
	}
	moments.Mul(x.T(), y)
	if weights.Solve(&gram, &moments) != nil {
		return errs
	}
	predicted.Mul(inputs.Slice(fitted, rows, 0, width), &weights)
	for j := range errs {
		for i := fitted; i < rows; i++ {
			miss := predicted.At(i-fitted, j) - targets.At(i, j)
			errs[j] += miss * miss / float64(rows-fitted)
		}
	}
	return errs
}
