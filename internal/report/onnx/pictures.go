package onnx

import (
	"gorgonia.org/tensor"

	"parmod/formats"
	"parmod/internal/compute/nn"
	"parmod/internal/env/stack"
)

// The input and the output by which a caller keeps the earlier frames.
const framesName, nextFramesName = "frames", "next_frames"

// see makes of each picture in a flat observation the array that ONNX convolves: channels, height, width.
func (b *builder) see(observation string) {
	pictures, past, at := b.policy.Observation.Pictures, "", 0
	size := stack.Size(pictures)
	if size > 0 {
		past = b.float(b.input(framesName, typeUint8, size))
	}
	var kept []string
	for _, p := range pictures {
		frames := b.columns(observation, p.Variable, p.Variable+p.Size())
		if earlier := (p.Frames - 1) * p.Size(); earlier > 0 {
			frames, at = b.join(b.columns(past, at, at+earlier), frames), at+earlier
			kept = append(kept, b.columns(frames, p.Size(), p.Size()+earlier))
		}
		planes := b.op("Transpose").withAll("perm", 0, 1, 4, 2, 3).of(b.reshape(frames, p.Frames*p.Planes, p.Height, p.Width, p.Depth))
		b.pictures = append(b.pictures, b.op("Mul").of(b.reshape(planes, p.Frames*p.Planes*p.Depth, p.Height, p.Width), b.scalar(nn.Brightness)))
	}
	if size > 0 {
		b.nextFrames = b.cast(b.join(kept...), typeUint8)
	}
}

// memory declares the outputs that the caller gives back: the earlier frames or the goal, if the policy has those.
func (b *builder) memory() {
	if b.nextGoal != "" {
		b.output(nextGoalName, b.nextGoal, typeInt64)
	}
	if b.nextFrames != "" {
		b.output(nextFramesName, b.nextFrames, typeUint8, stack.Size(b.policy.Observation.Pictures))
	}
}

// convolve returns the features that some layers make of a picture.
func (b *builder) convolve(x string, p *formats.Picture, layers []nn.Layer) string {
	height, width, _ := p.Grid(0)
	pads := []int{0, 0, height - p.Height, width - p.Width}
	for l, layer := range layers {
		filters, err := tensor.Transpose(layer.Weight, 3, 2, 0, 1)
		if err != nil {
			panic(err) // the weight has four axes
		}
		stride := p.Convolutions[l].Stride
		conv := b.op("Conv").withAll("strides", stride, stride).withAll("pads", pads...)
		x, pads = b.op("Relu").of(conv.of(x, b.array(filters.(*tensor.Dense)), b.array(layer.Bias))), make([]int, len(pads))
	}
	return b.reshape(b.op("Transpose").withAll("perm", 0, 2, 3, 1).of(x), p.Features())
}
