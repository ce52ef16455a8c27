package product

import (
	"parmod/formats"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
	"parmod/internal/env"
)

// Unpictured returns those of some state variables that are in none of the pictures.
func Unpictured(variables int, pictures []formats.Picture) (indices []int) {
	for i := 0; i < variables; i++ {
		if len(pictures) > 0 && i == pictures[0].Variable {
			i, pictures = i+pictures[0].Size()-1, pictures[1:]
		} else {
			indices = append(indices, i)
		}
	}
	return indices
}

// paint writes the bytes of the pictures to the start of dst, and returns the rest of it.
func (o *Observer) paint(dst []float32, r Reading) []float32 {
	for i, places := range o.places {
		p := &o.Pictures[i]
		words, earlier := nn.Words(*p), len(places)-p.Size()
		bytes := kernel.Bytes(dst[:words])
		clear(bytes)
		for j, b := range r.Past[:earlier] {
			bytes[places[j]] = b
		}
		for j, at := range places[earlier:] {
			bytes[at] = env.Byte(r.State[p.Variable+j])
		}
		dst, r.Past = dst[words:], r.Past[earlier:]
	}
	return dst
}
