package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/env/space"
	"parmod/internal/report/weights"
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
	o, dfa := &p.Observation, &p.Ranks.DFA
	facts := [][]string{
		{"task", cmp.Or(dfa.Formula, map[string]string{formats.DFAMachine: "a reward machine"}[dfa.Kind])},
		{"propositions", strings.Join(dfa.Propositions, ", ")},
		{"DFA states", strconv.Itoa(len(dfa.States))},
		{"phases", strconv.Itoa(p.Ranks.N)},
		{"scene", where},
		{"algo", p.Algo},
		{"method", p.Method},
		{"observation", fmt.Sprintf("%s view of size %d, and a code of size %d for the DFA state", o.View, o.ViewSize, o.CodeSize)},
	}
	if p.NeedsTask() {
		facts = append([][]string{{"task", "any, which --task gives it"}}, facts[4:]...)
	}
	facts = slices.Concat(facts, describeRule(p), describeEncoding(o), describeActions(p), describeSkills(p))
	actors := [][]string{{"actor", "ranks", "DFA states", "head", "layers", "weights"}}
	for net := range p.Actors {
		actors = append(actors, describeActor(p, net))
	}
	_, err := io.WriteString(w, align(facts)+"\n"+align(actors))
	return err
}

func describeRule(p *formats.Policy) (facts [][]string) {
	if p.Ranks.Lasts() {
		facts = append(facts, []string{"accept", p.Ranks.Accept})
	}
	if n := len(p.Options); n > 0 {
		facts = append(facts, []string{"options", fmt.Sprintf("%d, among which actor %d picks", n, n)})
	}
	return facts
}

func describeSkills(p *formats.Policy) [][]string {
	s := p.Skills
	if s == nil || p.Actors[0] == nil {
		return nil
	}
	var sets []string
	for _, set := range p.Actors[0].LabelSets {
		sets = append(sets, "{"+strings.Join((&env.Spec{Propositions: s.Propositions}).Names(env.Labels(set.Holds)), ", ")+"}")
	}
	slices.Sort(sets)
	facts := [][]string{{"knows", strings.Join(s.Propositions, ", ")}, {"label sets", strings.Join(sets, " ")}}
	if len(s.Planes) > 0 {
		facts = append(facts, []string{"planes", fmt.Sprintf("%d, each of %d cells", len(s.Planes), s.Cells())})
	}
	if len(s.Moves) > 0 {
		facts = append(facts, []string{"moves", fmt.Sprintf("it chooses among %d fixed actions", s.Choices(&p.Action))})
	}
	if !p.NeedsTask() {
		facts = append(facts, []string{"goals", fmt.Sprintf("at most %d in a DFA state", s.Width())})
	}
	return facts
}

func describeEncoding(o *formats.Observation) [][]string {
	if o.View != formats.ViewEncoded {
		return nil
	}
	values := 0
	for _, c := range o.Categories {
		values += c.Count
	}
	facts := [][]string{
		{"numbers", fmt.Sprintf("%d of %d state variables", len(o.Numbers), len(o.Scale))},
		{"margins", cmp.Or(strings.Join(o.Margins, ", "), "none")},
		{"categories", fmt.Sprintf("%d, with %d one-hot inputs", len(o.Categories), values)},
	}
	if numbers, codes := o.Remembered(); o.Memory != nil {
		facts = append(facts, []string{"memory", fmt.Sprintf("%d inputs, from traces at the rates %.3g", numbers+codes, o.Memory.Rates)})
	}
	for _, p := range o.Pictures {
		var grids []string
		for l := range p.Convolutions {
			height, width, filters := p.Grid(l + 1)
			grids = append(grids, join([]int{height, width, filters}, "x"))
		}
		facts = append(facts, []string{"picture", fmt.Sprintf("%s from state variable %d, stacked %d deep, convolved to %s",
			join([]int{p.Height, p.Width, p.Planes * p.Depth}, "x"), p.Variable, p.Frames, strings.Join(grids, " and "))})
	}
	return facts
}

func describeActions(p *formats.Policy) [][]string {
	s := space.FromDocument(&p.Action)
	action := fmt.Sprintf("from %v to %v", s.Low, s.High)
	switch {
	case s.IsDiscrete() && s.FirstChoice != 0:
		action = fmt.Sprintf("%s, from %d to %d", s.String(), s.FirstChoice, s.FirstChoice+s.Choices-1)
	case s.IsDiscrete():
		action = s.String()
	case !s.IsBox():
		action = fmt.Sprintf("%s, %s, with levels %v", s.String(), action, s.Levels)
	}
	facts := [][]string{{"action", action}}
	if s.Masked {
		facts = append(facts, []string{"masks", "it keeps to the environment's action masks"})
	}
	if p.Sample {
		facts = append(facts, []string{"acting", "it draws its actions, which does better than taking the most likely"})
	}
	return facts
}

func describeActor(p *formats.Policy, net int) []string {
	var ranks []int
	for q, state := range p.Ranks.States {
		if p.Network[q] == net || net < len(p.Options) && p.Options[net].State == q {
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
	layers := strings.TrimSpace(join(a.Sizes, "-") + " " + a.Activation)
	if a.Normalized > 0 {
		layers += fmt.Sprintf(", %s normalised", english.Plural(a.Normalized, "input", ""))
	}
	return append(row, a.Head, layers, strconv.Itoa(len(a.Weights)))
}

// DescribeArrays lists the arrays of a policy's actors, each with its shape and its range.
func DescribeArrays(w io.Writer, p *formats.Policy) error {
	rows := [][]string{{"array", "shape", "min", "max"}}
	for name, array := range weights.All(p) {
		x := array.Float32s()
		rows = append(rows, []string{name, join(array.Shape(), "x"), fmt.Sprintf("%.3g", slices.Min(x)), fmt.Sprintf("%.3g", slices.Max(x))})
	}
	_, err := io.WriteString(w, align(rows))
	return err
}

func join(numbers []int, separator string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", separator)
}
