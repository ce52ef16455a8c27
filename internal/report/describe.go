package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"parmod/formats"
	"parmod/internal/env/scene"
)

// Describe says in a few lines what a policy is for, what it takes and gives, and what it is made of.
func Describe(w io.Writer, p *formats.Policy) error {
	where := "another program, named by --env-cmd"
	if p.Scene != "" {
		s, err := scene.Parse("the policy's scene", []byte(p.Scene))
		if err != nil {
			return err
		}
		where = s.String()
	}
	action := fmt.Sprintf("from %v to %v", p.Action.Low, p.Action.High)
	if p.Action.Choices > 0 {
		action = fmt.Sprintf("one of %d choices", p.Action.Choices)
	}
	o, dfa := &p.Observation, &p.Ranks.DFA
	facts := [][]string{
		{"task", dfa.Formula},
		{"propositions", strings.Join(dfa.Propositions, ", ")},
		{"DFA states", strconv.Itoa(len(dfa.States))},
		{"phases", strconv.Itoa(p.Ranks.N)},
		{"scene", where},
		{"algo", p.Algo},
		{"method", p.Method},
		{"observation", fmt.Sprintf("%s view of size %d, and a code of size %d for the DFA state", o.View, o.ViewSize, o.CodeSize)},
		{"action", action},
	}
	actors := [][]string{{"actor", "ranks", "DFA states", "head", "layers", "weights"}}
	for net := range p.Actors {
		actors = append(actors, describeActor(p, net))
	}
	_, err := io.WriteString(w, align(facts)+"\n"+align(actors))
	return err
}

func describeActor(p *formats.Policy, net int) []string {
	var ranks []int
	for q, state := range p.Ranks.States {
		if p.Network[q] == net {
			ranks = append(ranks, *state.Rank)
		}
	}
	states := len(ranks)
	slices.Sort(ranks)
	row := []string{strconv.Itoa(net), join(slices.Compact(ranks), ","), strconv.Itoa(states)}
	a := p.Actors[net]
	if a == nil {
		return append(row, "never reached", "", "0")
	}
	return append(row, a.Head, strings.TrimSpace(join(a.Sizes, "-")+" "+a.Activation), strconv.Itoa(len(a.Weights)))
}

func join(numbers []int, separator string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", separator)
}
