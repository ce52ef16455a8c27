package onnx

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
	"parmod/internal/report/program"
)

// The further inputs and outputs of a model that stands alone.
const labelsName, nextStateName, acceptedName, violatedName = "labels", "next_q", "accepted", "violated"

// lapName is the output that says of a step under --accept again what acceptedName has always said
// there. In Python, "accepted" is of the whole episode.
const lapName = "lap"

// elementTypes has ONNX's number for each type of a [formats.SpacePart].
var elementTypes = map[string]int64{
	"float32": typeFloat, "uint8": typeUint8, "int8": 3, "uint16": 4, "int16": 5, "int32": 6, "int64": typeInt64,
	"bool": typeBool, "float16": 10, "float64": typeDouble, "uint32": 12, "uint64": 13,
}

// Standalone is like [Model], but its model needs nothing else. It takes the environment's own
// observation, with an input for each part, and the labels that hold in it. It moves the DFA from q
// by those, and gives the new state and the environment's own action in that state.
func Standalone(p *formats.Policy, after program.After, version string) ([]byte, error) {
	if p.Observation.View == formats.ViewRelative {
		return nil, fault.BadInput("the policy sees a relative view, which only ParMod can compute").
			WithHint("train with --observe encoded, or export without --standalone")
	}
	if p.Ranks.DFA.Kind == formats.DFAMachine {
		return nil, fault.BadInput("a reward machine does not read the labels of the start state, which a model that stands alone would").
			WithHint("export without --standalone")
	}
	spaces := program.Spaces(p)
	if name := clash(spaces); name != "" {
		return nil, fault.BadInput("two parts of the environment's spaces would both be called %q", name)
	}
	automaton, err := dfa.FromDocument(&p.Ranks.DFA)
	if err != nil {
		return nil, err
	}
	b, err := newBuilder(p, after)
	if err != nil {
		return nil, err
	}
	atoms, err := program.NewAtoms(&p.Ranks.DFA, p.Variables)
	if err != nil {
		return nil, err
	}
	wide := b.flatten(spaces.Observation, map[bool]int64{false: typeFloat, true: typeDouble}[len(atoms.Conditions) > 0])
	observation, t := b.float(wide), b.follow(automaton, b.atoms(atoms, wide))
	b.known[program.Over] = b.reshape(b.float(t.over), 1)
	if from, to, ok := program.OwnMask(p); ok {
		b.known[program.Mask] = b.float(b.cast(b.columns(observation, from, to), typeBool))
	}
	b.unflatten(b.act(observation, t.acting), spaces.Action)
	b.output(nextStateName, t.next, typeInt64)
	b.output(acceptedName, t.accepted, typeBool)
	b.output(violatedName, t.violated, typeBool)
	b.distribution()
	b.carry()
	if p.Ranks.Accept == formats.AcceptAgain {
		b.output(lapName, t.accepted, typeBool)
	}
	t.finish()
	metadata := append(b.metadata(program.GivenMargins(p)), [2]string{labelsName, strings.Join(atoms.Labels, "\n")}, [2]string{"initial", strconv.Itoa(automaton.Initial)})
	if names := requirements(p); names != nil {
		metadata = append(metadata, [2]string{requirementsName, strings.Join(names, "\n")})
	}
	return b.model(version, metadata...), nil
}

func requirements(p *formats.Policy) (names []string) {
	if m := p.Ranks.DFA.Monitors; m != nil {
		for _, r := range m.Requirements {
			names = append(names, r.Name)
		}
	}
	return names
}

// StandaloneNotes is like [Notes], for the model of [Standalone].
func StandaloneNotes(p *formats.Policy) []string {
	notes := []string{fmt.Sprintf("start each episode with %q = %d, and then give back %q", stateName, p.Ranks.DFA.Initial, nextStateName)}
	if names := requirements(p); names != nil {
		notes = append(notes, fmt.Sprintf("start each episode with zeros as %q, and then give back %q", monitorsName, program.Next(monitorsName)),
			fmt.Sprintf("%q has the status of each of %q: 0 holding, 1 owing, 2 met, 3 violated", requirementsName, names))
	}
	if names := p.Ranks.DFA.Labels(); len(names) > 0 {
		notes = append(notes, fmt.Sprintf("%q says which of %q hold, in that order", labelsName, names))
	}
	if p.Ranks.Accept == formats.AcceptAgain {
		notes = append(notes, fmt.Sprintf("%q, like %q, marks each step that completes a lap; an episode succeeds if it has one, and ends without %q",
			lapName, acceptedName, violatedName))
	}
	rest := *p
	rest.Observation.Margins = program.GivenMargins(p)
	if _, _, ok := program.OwnMask(p); ok {
		rest.Action.Masked = false
	}
	return append(notes, Notes(&rest)...)
}

// clash returns a name that two parts share, or "".
func clash(spaces *formats.Spaces) string {
	taken := map[string]bool{}
	for i, part := range slices.Concat(spaces.Observation, spaces.Action) {
		name := part.Name(actionName)
		if i < len(spaces.Observation) {
			name = part.Name(observationName)
		}
		if taken[name] {
			return name
		}
		taken[name] = true
	}
	return ""
}

// flatten declares an input for each part of an observation, and returns their numbers as a matrix.
func (b *builder) flatten(parts []formats.SpacePart, element int64) string {
	var columns []string
	for _, part := range parts {
		if part.Size() > 0 {
			x := b.input(part.Name(observationName), elementTypes[part.Type], part.Shape...)
			columns = append(columns, b.reshape(b.cast(x, element), part.Size()))
		}
	}
	return b.join(columns...)
}

// unflatten declares an output for each part of an action.
func (b *builder) unflatten(action string, parts []formats.SpacePart) {
	at := 0
	for _, part := range parts {
		if part.Size() == 0 {
			continue
		}
		x, element := b.columns(action, at, at+part.Size()), elementTypes[part.Type]
		if !b.actions.IsDiscrete() && !strings.HasPrefix(part.Type, "float") {
			x = b.op("Round").of(x)
		}
		b.output(part.Name(actionName), b.cast(b.reshape(x, part.Shape...), element), element, part.Shape...)
		at += part.Size()
	}
}
