// Package onnx writes a policy as one ONNX model, from an observation and a DFA state to the greedy
// action in the environment's units. The model of a policy that draws its actions also gives their
// distribution. A [Standalone] model also holds the DFA and the form of observations and actions.
//
// The model runs every actor and keeps the answer of the one that the DFA state picks. That costs
// more than branching would, but needs only operators that every runtime has.
package onnx

import (
	"errors"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env/space"
)

// A builder adds the parts of one policy to a graph.
type builder struct {
	graph
	policy  *formats.Policy
	actions space.Actions
	// These are tensors, with a row for each of the batch.
	features string // what an actor is given besides pictures; empty if that is nothing
	state    string // of the DFA, with no columns
	network  string // the index of the actor, as one column
	mask     string // empty if the policy has none

	pictures   []string
	nextFrames string // empty unless frames are stacked
	nextGoal   string // empty unless the policy has skills
}

// Model returns the model of a valid policy. The version is that of its producer.
func Model(p *formats.Policy, version string) ([]byte, error) {
	b, err := newBuilder(p)
	if err != nil {
		return nil, err
	}
	size := len(p.Observation.Scale)
	if p.Observation.View == formats.ViewRelative {
		size = p.Observation.ViewSize * p.Views()
	}
	b.observe(b.input(observationName, typeFloat, size), b.input(stateName, typeInt64))
	d := b.choose()
	if b.actions.IsDiscrete() {
		b.output(actionName, b.choice(d.action), typeInt64)
	} else {
		b.output(actionName, b.numbers(d.action), typeFloat, b.actions.Size())
	}
	b.distribution(d)
	b.memory()
	return b.model(version, b.metadata()...), nil
}

func newBuilder(p *formats.Policy) (*builder, error) {
	if len(p.Options) > 0 {
		return nil, fault.BadInput("a policy of --method %s remembers its option, which a model cannot", p.Method).WithHint("train with another method")
	}
	if p.Sample && hasHead(p, formats.HeadSquashed) && (hasHead(p, formats.HeadGaussian) || hasHead(p, formats.HeadDeterministic)) {
		return nil, errors.New("the policy's actors draw their actions in different ways, which one model cannot say")
	}
	return &builder{policy: p, actions: space.FromDocument(&p.Action)}, nil
}

// choose returns, in each row, the decision of the actor that the DFA state picks.
func (b *builder) choose() decision {
	if b.policy.Skills != nil {
		return b.pilot()
	}
	chosen := b.decide(nil)
	for net, a := range b.policy.Actors {
		if a != nil {
			chosen = b.where(b.op("Equal").of(b.network, b.scalar(float32(net))), b.decide(a), chosen)
		}
	}
	return chosen
}

func (b *builder) metadata() [][2]string {
	p := b.policy
	metadata := [][2]string{{"formula", p.Ranks.DFA.Formula}, {"view", p.Observation.View}}
	if hasMargins(p) {
		metadata = append(metadata, [2]string{marginsName, strings.Join(p.Observation.Margins, "\n")})
	}
	return metadata
}

func hasHead(p *formats.Policy, head string) bool {
	return slices.ContainsFunc(p.Actors, func(a *formats.Actor) bool { return is(a, head) })
}

// where returns one decision in the rows where a condition holds, and another in the rest.
func (b *builder) where(condition string, then, otherwise decision) (d decision) {
	either := func(x, y string) string {
		if x == "" {
			return ""
		}
		return b.op("Where").of(condition, x, y)
	}
	return decision{
		either(then.action, otherwise.action), either(then.probabilities, otherwise.probabilities),
		either(then.mean, otherwise.mean), either(then.std, otherwise.std),
	}
}
