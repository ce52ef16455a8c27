package learn

import "parmod/internal/compute/nn"

// An Heir is a learner that can go on from the model of an earlier run. Unlike [Learner.Adopt], that keeps
// how the model scales its inputs and how widely it draws its actions.
type Heir interface {
	// Continue follows Adopt, with the same model.
	Continue(*Model)
	// CriticShapes returns the shapes of the networks with which [Model.Critic] begins.
	CriticShapes() []nn.Shape
}

// Continue implements [Heir].
func (a *ActorCritic) Continue(m *Model) {
	copy(a.Actor.Weights, m.Actor.Weights)
	a.normalizer.Recall(m.Actor.Weights)
}

// Continue implements [Heir].
func (o *OffPolicy) Continue(m *Model) { o.normalizer.Recall(m.Actor.Weights) }

// CriticShapes implements [Heir].
func (a *ActorCritic) CriticShapes() []nn.Shape { return []nn.Shape{a.criticShape} }

// CriticShapes implements [Heir].
func (o *OffPolicy) CriticShapes() []nn.Shape { return o.Targeted }
