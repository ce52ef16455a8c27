package nn_test

import (
	"testing"

	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/learn/learntest"
)

func TestAForbiddenChoiceIsNeverDrawnAndGetsNoGradient(t *testing.T) {
	const rows, features = 3000, 2
	for _, c := range []struct {
		d              nn.Distribution
		levels         []int
		choices, reals int
	}{{new(nn.Categorical), []int{4}, 4, 0}, {nn.NewFactored(mixedLevels), mixedLevels, 5, 2}} {
		random, width := rng.New(1), c.choices+c.reals
		var observations []float32
		for range rows {
			observations = append(observations, make([]float32, features)...) // zeros that are no part of the mask
			for _, n := range c.levels {
				for value, allowed := 0, 1+random.IntN(max(1, 1<<n-1)); value < n; value++ {
					observations = append(observations, float32(allowed>>value&1))
				}
			}
		}
		mask := func(row int) []float32 { return observations[row*(features+c.choices)+features:][:c.choices] }
		outputs, logStd := learntest.Normal(rows*width, random), make([]float32, c.reals)
		nn.Mask(outputs, observations, rows, c.choices)

		actions, logProbs, dOutputs := make([]float32, rows*len(c.levels)), make([]float32, rows), make([]float32, len(outputs))
		c.d.Sample(actions, logProbs, outputs, logStd, random)
		if entropy := c.d.LogProb(logProbs, outputs, logStd, actions); !(entropy > 0 && entropy < 10) {
			t.Errorf("the entropy is %v", entropy)
		}
		c.d.Backward(dOutputs, make([]float32, c.reals), learntest.Normal(rows, random), 0.7)
		for row := range rows {
			rest := mask(row)
			for i, n := range c.levels {
				if drawn := actions[row*len(c.levels)+i]; n > 0 && rest[int(drawn)] == 0 {
					t.Fatalf("number %d is %v under the mask %v", i, drawn, mask(row))
				}
				rest = rest[n:]
			}
			for i, output := range outputs[row*width:][:width] {
				forbidden := i < c.choices && mask(row)[i] == 0
				if slope := dOutputs[row*width+i]; (output == nn.Forbidden) != forbidden || forbidden && slope != 0 {
					t.Fatalf("output %d is %v, with a slope of %v, under the mask %v", i, output, slope, mask(row))
				}
			}
		}
	}
}
