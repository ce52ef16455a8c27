// Package onnx writes a policy as one ONNX model, from an observation and a DFA state to the greedy
// action in the environment's units. The model of a policy that draws its actions also gives their
// distribution. A [Standalone] model also holds the DFA and the form of observations and actions.
//
// The model runs every actor and keeps the answer of the one that the DFA state picks. That costs
// more than branching would, but needs only operators that every runtime has.
package onnx

import (
	"maps"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/env/space"
	"parmod/internal/report/program"
)

// The names of the inputs and outputs that every model has.
const observationName, stateName, actionName = program.Observation, program.State, program.Action

// A builder adds the parts of one policy to a graph.
type builder struct {
	graph
	policy  *formats.Policy
	program *program.Program
	actions space.Actions

	known    tensors // what the program's functions have been given, and have made
	zeros    string  // one column, which gives a constant a row for each of the batch
	state    string  // of the DFA, as int64 with no columns
	stopped  string  // where no actor acts, whatever the state is; may be empty
	nextGoal string  // empty unless the policy has skills
}

// Model returns the model of a valid policy. The version is that of its producer. A task with
// monitors needs a [Standalone] model.
func Model(p *formats.Policy, version string) ([]byte, error) {
	b, err := newBuilder(p, program.After{Mode: program.Idle})
	if err != nil {
		return nil, err
	}
	action := b.act(b.input(observationName, typeFloat, program.ObservationSize(p)), b.input(stateName, typeInt64))
	if b.actions.IsDiscrete() {
		b.output(actionName, b.cast(b.reshape(action), typeInt64), typeInt64)
	} else {
		b.output(actionName, action, typeFloat, b.actions.Size())
	}
	b.distribution()
	b.carry()
	return b.model(version, b.metadata(p.Observation.Margins)...), nil
}

func newBuilder(p *formats.Policy, after program.After) (*builder, error) {
	g, err := program.New(p, after)
	return &builder{policy: p, program: g, actions: space.FromDocument(&p.Action), known: tensors{}}, err
}

// act returns the action for a flat observation and a DFA state. It declares the further inputs that this takes.
func (b *builder) act(observation, q string) string {
	column := b.reshape(b.float(q), 1)
	b.state, b.zeros = q, b.op("Sub").of(column, column)
	b.known[observationName], b.known[stateName] = observation, column
	if program.SeesMargins(b.policy) && b.known[program.Margins] == "" {
		b.known[program.Margins] = b.input(program.Margins, typeFloat, len(b.policy.Observation.Margins))
	}
	for _, in := range b.program.Carried {
		b.known[in.Name] = b.float(b.input(in.Name, carriedType(in.Name), in.Size))
	}
	if n := b.actions.MaskSize(); n > 0 && b.known[program.Mask] == "" {
		// A constant with an input's name is its default. Its one row serves a batch of any size.
		b.body = b.body.Bytes(graphInput, describe(program.Mask, typeBool, "masks", n))
		mask := b.constant(program.Mask, typeBool, slices.Repeat([]bool{true}, n), 1, n)
		b.known[program.Mask] = b.op("Add").of(b.float(mask), b.zeros)
	}
	maps.Copy(b.known, b.call(b.program.Observe, b.known))
	maps.Copy(b.known, b.choose())
	maps.Copy(b.known, b.call(b.program.Act, b.known))
	return b.known[actionName]
}

// choose returns, in each row, the decision of the actor that the DFA state picks.
func (b *builder) choose() tensors {
	if b.policy.Skills != nil {
		return tensors{program.Choice: b.pilot()}
	}
	chosen, network := b.call(b.program.Idle, b.known), b.op("Gather").of(b.ints(b.policy.Network...), b.state)
	if b.stopped != "" {
		network = b.op("Where").of(b.stopped, b.ints(-1), network)
	}
	network = b.reshape(network, 1)
	for net, actor := range b.program.Actors {
		if actor == nil {
			continue
		}
		picked, decision := b.op("Equal").of(network, b.ints(net)), b.call(actor, b.known)
		for _, o := range actor.Outputs {
			chosen[o.Name] = b.op("Where").of(picked, decision[o.Name], chosen[o.Name])
		}
	}
	return chosen
}

// metadata takes the margins that the caller gives.
func (b *builder) metadata(margins []string) [][2]string {
	p := b.policy
	metadata := [][2]string{{"formula", p.Ranks.DFA.Formula}, {"view", p.Observation.View}, {"after", b.program.After.Flag()}}
	if len(margins) > 0 {
		metadata = append(metadata, [2]string{program.Margins, strings.Join(margins, "\n")})
	}
	return metadata
}
