package nn

// Forbidden is the logit, or the value, of a choice that a mask rules out.
const Forbidden = -1e9

// Mask rules out choices. Each row of the observations ends with a mask of some size, which is 0
// where the output at the same place in the row is not allowed.
func Mask(outputs, observations []float32, rows, size int) {
	for row := 0; row < rows && size > 0; row++ {
		end := (row + 1) * len(observations) / rows
		for i, allowed := range observations[end-size : end] {
			if allowed == 0 {
				outputs[row*len(outputs)/rows+i] = Forbidden
			}
		}
	}
}
