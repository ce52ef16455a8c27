package nn

import (
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/rng"
)

// Categorical is a [Distribution] over choices. The outputs are their logits, an action is the
// index of one, and there are no free parameters.
type Categorical struct {
	choices         int
	p, logP         []float32 // rows × choices
	sums, entropies []float32 // by row
	actions         []float32
}

func (c *Categorical) softmax(logits []float32, rows int) {
	c.choices = len(logits) / rows
	p, logP, sums := flat.Resize(&c.p, len(logits)), flat.Resize(&c.logP, len(logits)), flat.Resize(&c.sums, rows)
	for i := range rows {
		row := c.row(logits, i)
		top := row[flat.ArgMax(row)]
		for j, x := range row {
			logP[i*c.choices+j] = x - top
		}
	}
	kernel.ExpTo(p, logP)
	for i := range rows {
		sums[i] = 0
		for _, x := range c.row(p, i) {
			sums[i] += x
		}
		for j := range c.choices {
			p[i*c.choices+j] /= sums[i]
		}
	}
	kernel.LogTo(sums, sums)
	for i, logSum := range sums {
		for j := range c.choices {
			logP[i*c.choices+j] -= logSum
		}
	}
}

func (c *Categorical) row(x []float32, i int) []float32 { return x[i*c.choices : (i+1)*c.choices] }

// Sample implements [Distribution].
func (c *Categorical) Sample(actions, logProbs, logits, _ []float32, random rng.Stream) {
	c.softmax(logits, len(actions))
	for i := range actions {
		p, u, choice := c.row(c.p, i), random.Float32(), 0
		for ; choice < len(p)-1 && (u >= p[choice] || logits[i*c.choices+choice] == Forbidden); choice++ {
			u -= p[choice]
		}
		for choice > 0 && logits[i*c.choices+choice] == Forbidden { // rounding can pass the last that is allowed
			choice--
		}
		actions[i], logProbs[i] = float32(choice), c.row(c.logP, i)[choice]
	}
}

// LogProb implements [Distribution].
func (c *Categorical) LogProb(logProbs, logits, _, actions []float32) float32 {
	c.softmax(logits, len(actions))
	c.actions = actions
	flat.Resize(&c.entropies, len(actions))
	var total float32
	for i, a := range actions {
		logP := c.row(c.logP, i)
		logProbs[i], c.entropies[i] = logP[int(a)], 0
		for j, p := range c.row(c.p, i) {
			c.entropies[i] -= p * logP[j]
		}
		total += c.entropies[i]
	}
	return total / float32(len(actions))
}

// Backward implements [Distribution].
func (c *Categorical) Backward(dLogits, _, dLogProbs []float32, dEntropy float32) {
	dEntropy /= float32(len(dLogProbs))
	for i, d := range dLogProbs {
		row, logP := c.row(dLogits, i), c.row(c.logP, i)
		for j, p := range c.row(c.p, i) {
			row[j] = -p * (d + dEntropy*(logP[j]+c.entropies[i]))
		}
		row[int(c.actions[i])] += d
	}
}
