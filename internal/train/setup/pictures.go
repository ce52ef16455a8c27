package setup

import (
	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// findPictures returns the pictures that the networks see, with their convolutions. The first of those
// cuts a picture into patches, as in ConvNeXt (Liu et al., 2022), and each of the rest halves its sides.
func (p *Plan) findPictures() (pictures []formats.Picture, _ error) {
	const window = 4
	c, spec := p.Config, p.Task.Spec
	if c.Pictures && c.Observe == formats.ViewEncoded {
		pictures = spec.Pictures()
	}
	if len(pictures) == 0 && c.Frames > 1 {
		return nil, fault.BadInput("--frames stacks pictures, but the networks see none in %s", spec.Name).
			WithHint("a picture is an array of uint8 of at least %[1]d by %[1]d, and needs --observe encoded and --pictures", env.LeastPictureSide)
	}
	bytes, features := 0, 0
	for i := range pictures {
		bytes += pictures[i].Size()
	}
	if bytes > formats.MaxPictureBytes {
		return nil, fault.BadInput("the pictures of %s have %d bytes, but the limit is %d, as in 128 by 128 by 4", spec.Name, bytes, formats.MaxPictureBytes).
			WithHint("shrink them with gymnasium.wrappers.ResizeObservation(env, (84, 84)), or GrayscaleObservation; stack them with --frames")
	}
	for i := range pictures {
		picture, stride := &pictures[i], window
		picture.Frames = c.Frames
		for _, filters := range c.Filters {
			picture.Convolutions, stride = append(picture.Convolutions, formats.Convolution{Size: window, Stride: stride, Filters: filters}), 2
		}
		if err := picture.Validate(); err != nil {
			return nil, fault.BadInput("%w", err).WithHint("give --filters fewer or smaller numbers")
		}
		features += picture.Features()
	}
	if most := formats.MaxLayerSize / 2; features > most {
		return nil, fault.BadInput("the convolutions leave %d numbers of the pictures, but the limit is %d", features, most).
			WithHint("give --filters one more number, or a smaller last one")
	}
	return pictures, nil
}
