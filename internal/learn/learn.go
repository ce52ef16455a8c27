// Package learn says what a learning algorithm is, and holds what the algorithms share. Each has a
// package of its own below this one. None knows about LTLf or phases.
//
// The one thing that sets them apart from the textbook is that a step may lead into the care of
// another network, whose critic then says what the next state is worth: see [Bootstrap].
package learn

import (
	"errors"
	"fmt"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/nn"
	"parmod/internal/compute/pool"
	"parmod/internal/compute/rng"
	"parmod/internal/compute/scalar"
	"parmod/internal/env/space"
)

// A Problem gives the sizes of what a learner sees and does.
type Problem struct {
	Inputs int // numbers in an observation, with the action mask that ends it
	// Pictures start an observation, as [nn.Words].
	Pictures []formats.Picture
	// Normalized is how many of the first numbers after those a network normalises.
	Normalized int
	Space      space.Actions
	// Networks is the number of networks, this one included, that a step may lead to.
	Networks int
	// Clues and Errands say that each transition has one.
	Clues, Errands bool
}

// Features returns how many numbers of an observation a network takes in, apart from pictures.
func (p *Problem) Features() int { return p.Inputs - nn.Words(p.Pictures...) - p.Space.MaskSize() }

// CheckActor returns an error unless an actor leads from an observation to an action.
func (p *Problem) CheckActor(a *formats.Actor) error {
	if !a.Sees(p.Pictures) {
		return errors.New("an actor does not take the pictures of the observation")
	}
	return a.Validate(p.Features(), p.Space.Document())
}

// numbers returns some rows of observations, from where the pictures of the first end.
func (p *Problem) numbers(rows []float32) []float32 {
	return rows[min(nn.Words(p.Pictures...), len(rows)):]
}

// A Setup is what a learner is made from.
type Setup struct {
	Problem
	*Settings
	Random rng.Stream // the learner's own
	Pool   *pool.Pool
	// Samplers is the number of sources whose experience makes up a fresh batch, one after another.
	Samplers int
	// Bonus reads the clues. A learner without a replay is given batches that have been paid already.
	Bonus Bonus
}

// Shape returns the shape of a network that the learner trains. It takes an observation, and then
// some more numbers.
func (s Setup) Shape(more, outputs int) nn.Shape {
	shape := nn.NewShape(s.Features()+more, s.Hidden, outputs, s.Activation).Seeing(s.Pictures)
	shape.BFloat16, shape.Normalized, shape.Ignored = s.BFloat16, s.Normalized, s.Space.MaskSize()
	return shape
}

// A Learner trains one actor and its critic.
type Learner interface {
	// Behaviour returns the actor to gather experience with, or nil for uniformly random actions.
	Behaviour() *formats.Actor
	// Learn takes in new experience and updates the weights. Models holds the model of every
	// network that has one, by index. The learning rate is multiplied by rateScale.
	Learn(fresh *Batch, models []*Model, rateScale float32) (Stats, error)
	// Model returns the learner's model. It is always the same one, and changes as the learner does.
	Model() *Model
	// Adopt starts from the model of another learner of the same kind and shape.
	Adopt(*Model)
	// State lists all that the learner needs to go on.
	State(*state.Codec)
}

// A Model is what others need of a learner: its actor, and the weights by which it values a state.
type Model struct {
	Actor  formats.Actor
	Critic formats.Floats // laid out as the algorithm likes
}

// CopyFrom makes m an independent copy of src, and reuses the space that m has.
func (m *Model) CopyFrom(src *Model) {
	m.Actor.CopyFrom(&src.Actor)
	m.Critic = append(m.Critic[:0], src.Critic...)
}

// Stats describe one call of Learn. The losses and the entropy are those of its last update.
type Stats struct {
	Updates    int64   `state:"Updates"`
	ActorLoss  float32 `state:"ActorLoss"`
	CriticLoss float32 `state:"CriticLoss"`
	Entropy    float32 `state:"Entropy"`
}

// Check returns an error if a loss is not finite.
func (f *Stats) Check() error {
	switch {
	case !scalar.Finite(f.CriticLoss):
		return fmt.Errorf("the critic's loss is %v", f.CriticLoss)
	case !scalar.Finite(f.ActorLoss):
		return fmt.Errorf("the actor's loss is %v", f.ActorLoss)
	}
	return nil
}
