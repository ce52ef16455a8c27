package env

import (
	"slices"

	"parmod/formats"
)

// LeastPictureSide tells a picture from a map whose bytes are codes, like those of MiniGrid.
const LeastPictureSide = 32

// Pictures returns the parts of the observation that are pictures, without frames or convolutions.
//
// A picture is an array of bytes with two neighbouring sides of at least [LeastPictureSide]: the last two
// or, where the last is shorter than both, those before it. Any other sides count its channels.
func (s *Spec) Pictures() (pictures []formats.Picture) {
	if s.Spaces == nil {
		return nil
	}
	variable := 0
	for _, part := range s.Spaces.Observation {
		p, sides := formats.Picture{Variable: variable, Depth: 1}, part.Shape
		variable += part.Size()
		if n := len(sides); n > 2 && sides[n-1] < slices.Min(sides[n-3:n-1]) {
			p.Depth, sides = sides[n-1], sides[:n-1]
		}
		if n := len(sides); part.Type == "uint8" && part.Size() > 0 && n >= 2 && slices.Min(sides[n-2:]) >= LeastPictureSide {
			p.Height, p.Width = sides[n-2], sides[n-1]
			p.Planes = part.Size() / (p.Height * p.Width * p.Depth)
			pictures = append(pictures, p)
		}
	}
	return pictures
}

// Byte returns a finite variable of a picture as a byte.
func Byte(x float64) byte {
	if x > 255 {
		return 255
	}
	return byte(max(int(x), 0))
}
