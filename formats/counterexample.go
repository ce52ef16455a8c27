package formats

import (
	"encoding/json"
	"io"
	"slices"

	"parmod/internal/base/fault"
)

// CounterexampleFormat is the name of a [Counterexample] document.
const CounterexampleFormat = "parmod.counterexample"

// The values of [Counterexample.Cause]. All but the last are also keys of [Failures].
const (
	CauseViolated   = "violated"
	CauseTerminated = "terminated"
	CauseTimeout    = "timeout"
	CauseNone       = "none" // the episode was only among the nearest to failing
)

// A Counterexample is one episode, with all that is needed to play it again: a parmod.counterexample document.
type Counterexample struct {
	Header
	Environment string `json:"environment"`
	Controller  string `json:"controller,omitempty"`
	Cause       string `json:"cause"`
	Requirement string `json:"requirement,omitempty"` // the first that it broke, or else the nearest
	Step        int    `json:"step"`                  // at which it did

	Seed    uint64      `json:"seed"` // of the reset
	Reseeds []Reseed    `json:"reseeds"`
	Actions [][]float64 `json:"actions"`

	// States has that of the reset and of each step, unless they are large. Digest stands for them in any case.
	Variables []string    `json:"variables,omitempty"`
	States    [][]float64 `json:"states,omitempty"`
	Digest    string      `json:"digest"`

	Scene json.RawMessage `json:"scene,omitempty"` // of a built-in environment
	Task  Ranks           `json:"task"`
}

// A Reseed gives the environment's random generators a new seed, once it has taken some steps.
type Reseed struct {
	Step int    `json:"step"`
	Seed uint64 `json:"seed"`
}

// Write writes the document on one line.
func (c *Counterexample) Write(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(c)
}

// ReadCounterexample reads and validates a parmod.counterexample document. The name is for messages.
func ReadCounterexample(name string, data []byte) (*Counterexample, error) {
	doc := new(Counterexample)
	if err := readValidated(name, data, CounterexampleFormat, doc); err != nil {
		return nil, err
	}
	return doc, nil
}

// Validate checks that the parts of a counterexample agree on its steps, and its task as [Ranks.Validate] does.
func (c *Counterexample) Validate() error {
	causes, steps := []string{CauseViolated, CauseTerminated, CauseTimeout, CauseNone}, len(c.Actions)
	switch {
	case !slices.Contains(causes, c.Cause):
		return fault.BadInput(`"cause" is %q`, c.Cause).WithChoices(c.Cause, "The causes are", causes)
	case c.Digest == "":
		return fault.BadInput(`it has no "digest"`)
	case c.Step < 0 || c.Step > steps:
		return fault.BadInput(`"step" is %d, but there are %d actions`, c.Step, steps)
	case len(c.States) > 0 && len(c.States) != steps+1:
		return fault.BadInput("%d actions lead through %d states, not %d", steps, steps+1, len(c.States))
	case slices.ContainsFunc(c.States, func(state []float64) bool { return len(state) != len(c.Variables) }):
		return fault.BadInput(`each of "states" needs a number for each of "variables"`)
	case slices.ContainsFunc(c.Actions, func(action []float64) bool { return len(action) != len(c.Actions[0]) }):
		return fault.BadInput(`"actions" differ in size`)
	}
	last := -1
	for _, r := range c.Reseeds {
		if r.Step <= last || r.Step >= steps {
			return fault.BadInput(`the steps of "reseeds" must rise, from 0 to below %d`, steps)
		}
		last = r.Step
	}
	if err := c.Task.Check(`its "task"`, RanksFormat); err != nil {
		return err
	}
	return c.Task.Validate()
}
