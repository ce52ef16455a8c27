package program

import (
	"parmod/formats"
	"parmod/internal/env/space"
)

// Spaces takes a policy that records none to have vectors of float32, or a choice for an action.
func Spaces(p *formats.Policy) *formats.Spaces {
	if p.Action.Spaces != nil {
		return p.Action.Spaces
	}
	action := formats.SpacePart{Shape: []int{len(p.Action.Low)}, Type: "float32"}
	if p.Action.Choices > 0 {
		action = formats.SpacePart{Type: "int64"}
	}
	return &formats.Spaces{
		Observation: []formats.SpacePart{{Shape: []int{p.StateSize()}, Type: "float32"}},
		Action:      []formats.SpacePart{action},
	}
}

// OwnMask returns the columns of the observation's "action_mask", if the policy keeps to it.
func OwnMask(p *formats.Policy) (from, to int, ok bool) {
	for _, part := range Spaces(p).Observation {
		if len(part.Path) > 0 && part.Path[0] == "action_mask" {
			ok, to = true, to+part.Size()
		} else if !ok {
			from += part.Size()
			to = from
		}
	}
	actions := space.FromDocument(&p.Action)
	return from, to, actions.Masked && to-from == actions.MaskSize()
}
