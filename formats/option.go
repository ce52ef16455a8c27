package formats

import "fmt"

// An Option is a policy for one way out of a DFA state, as in HRM (Toro Icarte et al., 2022).
type Option struct {
	State  int `json:"state"`
	Target int `json:"target"` // the state that it is to lead to; -1 if State has no way on
}

// ControllerSpace returns the actions of the controller that picks among some options.
func ControllerSpace(options int) *ActionSpace {
	return &ActionSpace{Low: []float64{0}, High: []float64{float64(options - 1)}, Choices: options, Masked: true}
}

// SpaceOf returns the actions of one of the policy's actors.
func (p *Policy) SpaceOf(actor int) *ActionSpace {
	if n := len(p.Options); n > 0 && actor == n {
		return ControllerSpace(n)
	}
	return &p.Action
}

func (p *Policy) validateOptions() error {
	if len(p.Options) == 0 {
		return nil
	}
	if len(p.Actors) != len(p.Options)+1 {
		return fmt.Errorf("it has %d actors for %d options and their controller", len(p.Actors), len(p.Options))
	}
	for i, o := range p.Options {
		if n := len(p.Network); o.State < 0 || o.State >= n || p.Network[o.State] < 0 || o.Target < -1 || o.Target >= n {
			return fmt.Errorf("option %d cannot lead from state %d to %d", i, o.State, o.Target)
		}
	}
	for q, net := range p.Network {
		if net >= len(p.Options) || net >= 0 && p.Options[net].State != q {
			return fmt.Errorf("network %d is no option of state %d", net, q)
		}
	}
	return nil
}
