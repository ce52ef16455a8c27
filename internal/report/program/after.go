package program

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env/space"
)

// What a policy does once its task is over or broken.
const (
	Idle     = "idle"     // it gives the middle of the range, or the first choice that is allowed
	Continue = "continue" // it goes on; for a formula, as if the steps that would end it had not happened
	Restart  = "restart"  // its monitors start again, and read the same observation once more
	Fallback = "fallback" // it gives a stated action
)

// An After is one of those ways.
type After struct {
	Mode   string
	Action []float32 // of a fallback, in the environment's units
}

// ParseAfter reads the name of a way, or the numbers of a fallback action. An empty text gives the policy's default.
func ParseAfter(text string, p *formats.Policy) (After, error) {
	switch text {
	case "":
		if p.Ranks.DFA.Monitors != nil {
			return After{Mode: Continue}, nil
		}
		return After{Mode: Idle}, nil
	case Idle, Continue, Restart:
		return After{Mode: text}, nil
	}
	after, actions := After{Mode: Fallback}, space.FromDocument(&p.Action)
	fields := strings.Fields(strings.ReplaceAll(strings.Trim(text, "[] "), ",", " "))
	for i, field := range fields {
		x, err := strconv.ParseFloat(field, 32)
		if err != nil {
			return after, fault.BadInput("--after cannot be %q", text).
				WithChoices(text, "It takes the numbers of an action, or one of", []string{Idle, Continue, Restart})
		}
		if after.Action = append(after.Action, float32(x)); len(fields) != actions.Size() {
			continue
		}
		low, high := float32(actions.Low[i])+float32(actions.FirstChoice), float32(actions.High[i])+float32(actions.FirstChoice)
		if !(float32(x) >= low && float32(x) <= high) {
			return after, fault.BadInput("--after has %s, but that number of an action is from %v to %v", field, low, high)
		} else if actions.Values(i) > 0 && x != math.Round(x) {
			return after, fault.BadInput("--after has %s, but that number of an action is whole", field)
		}
	}
	if len(fields) != actions.Size() {
		return after, fault.BadInput("an action has %d numbers, but --after has %d", actions.Size(), len(fields))
	}
	return after, nil
}

// Flag returns the text that [ParseAfter] reads.
func (a After) Flag() string {
	if a.Mode == Fallback {
		return strings.ReplaceAll(strings.Trim(fmt.Sprint(a.Action), "[]"), " ", ",")
	}
	return a.Mode
}

// String says in one line what the policy does.
func (a After) String() string {
	return fmt.Sprintf("after the task is over or broken, the policy %s (--after %s)", map[string]string{
		Idle: "gives the middle of the range, or the first choice", Continue: "goes on acting",
		Restart: "starts it again", Fallback: "gives a fallback action",
	}[a.Mode], a.Flag())
}

// Resumes returns, for each state of a task's DFA, the one in which an episode stands once it has reached that.
func Resumes(r *formats.Ranks) (next []int) {
	for q, s := range r.DFA.States {
		if next = append(next, q); s.Resume != nil {
			next[q] = *s.Resume
		}
	}
	return next
}
