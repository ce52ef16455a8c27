package learn

import (
	"parmod/internal/base/state"
	"parmod/internal/compute/flat"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/nn"
)

// OffPolicyEpsilon is Adam's ε for the off-policy learners.
const OffPolicyEpsilon = 1e-8

// A Critic is a network Q(s, a) of a continuous action, with a target network that trails it.
// Its input is an observation and an action side by side.
type Critic struct {
	*nn.Adam
	Target []float32

	shape   nn.Shape
	pass    nn.Pass
	actions int

	dValues, dActions []float32
}

// CriticShape returns the shape of a [Critic].
func CriticShape(s Setup) nn.Shape {
	return s.Shape(s.Space.Size(), 1)
}

// NewCritic returns a fresh critic, which keeps its target network in target.
func NewCritic(s Setup, target []float32) *Critic {
	c := &Critic{Adam: nn.NewAdam(make([]float32, len(target)), OffPolicyEpsilon), Target: target, shape: CriticShape(s), actions: s.Space.Size()}
	c.shape.InitUniform(c.Weights, s.Random)
	copy(c.Target, c.Weights)
	return c
}

// Forward returns the value of each input under the weights of any critic of this shape.
// The values are valid until the critic is next used.
func (c *Critic) Forward(weights, inputs []float32) []float32 {
	return c.pass.Forward(c.shape, weights, inputs)
}

// Fit returns the mean squared error from the targets, and sets the gradient to that of the error
// times weight.
func (c *Critic) Fit(inputs, targets []float32, weight float32) (loss float32) {
	values := c.Forward(c.Weights, inputs)
	loss = nn.SquaredError(flat.Resize(&c.dValues, len(values)), values, targets, weight)
	c.pass.Backward(c.Gradient, c.dValues)
	return loss
}

// ActionGradient follows Forward. It writes the gradient, with respect to the actions, of a loss
// with the derivatives dValues.
func (c *Critic) ActionGradient(dActions, dValues []float32) {
	c.pass.BackwardToInput(dActions, dValues)
}

// ActionGradientAt is like ActionGradient, for a loss whose derivative is dValue in some rows, in
// rising order, and 0 in the rest. It spends nothing on the rest, and leaves them as they are.
func (c *Critic) ActionGradientAt(dActions []float32, rows []int32, dValue float32) {
	if len(rows) == 0 {
		return
	}
	for i := range flat.Resize(&c.dValues, len(rows)) {
		c.dValues[i] = dValue
	}
	c.pass.Keep(rows)
	c.ActionGradient(flat.Resize(&c.dActions, len(rows)*c.actions), c.dValues)
	flat.Scatter(dActions, c.dActions, rows)
}

// Decay shrinks the critic's weights by a share.
func (c *Critic) Decay(share float32) { c.Adam.Decay(&c.shape, share) }

// SoftUpdate moves the target network a share of the way to the critic.
func (c *Critic) SoftUpdate(share float32) { kernel.Lerp(c.Target, c.Weights, share) }

// State lists the critic and its target.
func (c *Critic) State(codec *state.Codec) {
	c.Adam.State(codec)
	state.Array(codec, "target", c.Target)
}
