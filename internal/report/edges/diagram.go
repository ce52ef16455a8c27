package edges

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/logic/phase"
)

// A diagram has at most so many states, and so many measured edges.
const mostStates, mostArrows = 48, 72

// With at most fewStates there is room for every way on that needs just one proposition.
const fewStates = 16

// guardLength is the most characters of a guard in a diagram.
const guardLength = 18

// A diagram is the part of an automaton that is drawn, whatever the layout. It leaves out error states.
type diagram struct {
	*formats.Edges
	states           []int // rising
	arrows           []arrow
	busiest, dearest float64 // the most use of an arrow; the highest cost of one, or the longest stay
}

// An arrow is an edge. It was never seen if Taken is 0.
type arrow struct {
	formats.MeasuredEdge
	guard string
	cost  float64
	lost  bool // it leads to an error state
}

func newDiagram(doc *formats.Edges) *diagram {
	d := &diagram{Edges: doc}
	whole := d.chooseStates()
	for _, e := range doc.Edges {
		if lost := d.kind(e.To) == formats.KindError; d.shows(e.From) && (lost || d.shows(e.To)) {
			d.arrows = append(d.arrows, arrow{e, guardOf(doc, e.From, e.To), phase.Cost(doc, e), lost})
		}
	}
	slices.SortStableFunc(d.arrows, func(a, b arrow) int { return cmp.Compare(b.Taken, a.Taken) })
	d.arrows = d.arrows[:min(len(d.arrows), mostArrows)]
	for _, a := range d.arrows {
		if d.busiest = max(d.busiest, a.Taken); !a.lost {
			d.dearest = max(d.dearest, a.cost)
		}
	}
	for _, q := range d.states {
		d.dearest = max(d.dearest, d.State(q).MeanSteps)
	}
	if whole {
		d.addUnseen()
	}
	return d
}

func (d *diagram) kind(q int) string { return d.Ranks.States[q].Kind }

func (d *diagram) shows(q int) bool {
	_, found := slices.BinarySearch(d.states, q)
	return found
}

// chooseStates takes all states if they are few, and reports that. Otherwise it takes those that were entered most.
func (d *diagram) chooseStates() (whole bool) {
	for q := range d.Ranks.States {
		if d.kind(q) != formats.KindError || q == d.Ranks.DFA.Initial {
			d.states = append(d.states, q)
		}
	}
	if len(d.states) <= mostStates {
		return true
	}
	d.states = slices.DeleteFunc(d.states, func(q int) bool { return d.State(q).Entered == 0 && q != d.Ranks.DFA.Initial })
	slices.SortStableFunc(d.states, func(a, b int) int { return cmp.Compare(d.State(b).Entered, d.State(a).Entered) })
	d.states = d.states[:min(len(d.states), mostStates)]
	slices.Sort(d.states)
	return false
}

// addUnseen gives each state that lacks them a way on and a way in: the edges that ask for least.
func (d *diagram) addUnseen() {
	var unseen []arrow
	for _, q := range d.states {
		for _, e := range d.Ranks.DFA.States[q].Edges {
			taken := slices.ContainsFunc(d.From(q), func(m formats.MeasuredEdge) bool { return m.To == e.To })
			if d.kind(q) == formats.KindPhase && e.To != q && d.shows(e.To) && !taken {
				unseen = append(unseen, arrow{MeasuredEdge: formats.MeasuredEdge{From: q, To: e.To}, guard: guardOf(d.Edges, q, e.To)})
			}
		}
	}
	slices.SortStableFunc(unseen, func(a, b arrow) int { return len(wanted(a.guard)) - len(wanted(b.guard)) })
	onward := func(a arrow) bool { return !a.lost && d.distance(a.To) < d.distance(a.From) }
	add := func(fits func(arrow) bool) {
		if at := slices.IndexFunc(unseen, fits); at >= 0 && !slices.ContainsFunc(d.arrows, fits) {
			d.arrows = append(d.arrows, unseen[at])
		}
	}
	for _, simple := range unseen {
		if len(d.states) <= fewStates && onward(simple) && len(wanted(simple.guard)) <= 1 {
			d.arrows = append(d.arrows, simple)
		}
	}
	for _, q := range d.states {
		add(func(a arrow) bool { return a.From == q && onward(a) })
	}
	for _, q := range d.states {
		if q != d.Ranks.DFA.Initial {
			add(func(a arrow) bool { return a.To == q && (onward(a) || a.Taken > 0) })
			add(func(a arrow) bool { return a.To == q })
		}
	}
}

func (d *diagram) distance(q int) float64 {
	if s := d.Ranks.States[q]; s.Kind == formats.KindPhase {
		return *s.Distance
	}
	return 0
}

// band returns the rank of a state, or the number of ranks for one that is in no phase.
func (d *diagram) band(q int) int { return *cmp.Or(d.Ranks.States[q].Rank, &d.Ranks.N) }

// bands returns the states of each band that has any, in order.
func (d *diagram) bands() (bands [][]int) {
	members := map[int][]int{}
	for _, q := range d.states {
		members[d.band(q)] = append(members[d.band(q)], q)
	}
	for _, band := range slices.Sorted(maps.Keys(members)) {
		bands = append(bands, members[band])
	}
	return bands
}

// bandText names the band of a state, and says how long its agent has trained.
func (d *diagram) bandText(q int) []string {
	if d.kind(q) != formats.KindPhase {
		return []string{d.kind(q)}
	}
	lines := []string{fmt.Sprint("phase ", d.band(q))}
	if at := slices.IndexFunc(d.Phases, func(p formats.PhaseSteps) bool { return p.Rank == d.band(q) }); at >= 0 {
		if steps := float64(d.Phases[at].Steps); steps >= 1e4 {
			return append(lines, "trained "+figure(steps/1e3)+"k steps")
		}
		lines = append(lines, fmt.Sprintf("trained %d steps", d.Phases[at].Steps))
	}
	return lines
}

// stateText names a state, and gives the share of its stays that failed, by cause.
func (d *diagram) stateText(q int) []string {
	s, lines := d.State(q), []string{fmt.Sprint(q)}
	if q == d.Ranks.DFA.Initial {
		lines[0] += " (start)"
	}
	if resume := d.Ranks.DFA.States[q].Resume; resume != nil {
		lines = append(lines, fmt.Sprint("on to ", *resume))
	}
	causes := []string{"violated", "terminated", "timeout"}
	for i, failed := range []float64{s.Violated, s.Terminated, s.Timeout} {
		if failed > 0 {
			lines = append(lines, percent(min(1, failed/s.Entered))+" "+causes[i])
		}
	}
	return lines
}

// stateColour runs from white to red with the share of all episodes that failed in a state.
func (d *diagram) stateColour(q int) string {
	if d.Episodes == 0 {
		return failureColour(0)
	}
	return failureColour(d.State(q).Failed() / d.Episodes)
}

func failureColour(share float64) string {
	return blend(math.Sqrt(share), [3]float64{255, 255, 255}, [3]float64{248, 113, 113})
}

// costColour runs from blue, for nothing, over amber to red, for the dearest edge.
func costColour(share float64) string {
	return blend(share, [3]float64{37, 116, 196}, [3]float64{232, 163, 23}, [3]float64{190, 24, 44})
}

// blend returns the colour at a share of the way through some colours.
func blend(share float64, stops ...[3]float64) string {
	at := min(1, share) * float64(len(stops)-1)
	i, colour := min(int(at), len(stops)-2), "#"
	for c := range 3 {
		colour += fmt.Sprintf("%02x", int(math.Round(stops[i][c]+(at-float64(i))*(stops[i+1][c]-stops[i][c]))))
	}
	return colour
}

const unseenColour, lostColour = "#9aa3b0", "#1c2330"

// stroke returns the colour and the width of an arrow.
func (d *diagram) stroke(a arrow) (colour string, width float64) {
	switch {
	case a.Taken == 0:
		return unseenColour, 1
	case a.lost:
		return lostColour, widthFor(a.Taken / d.busiest)
	}
	return costColour(a.cost / d.dearest), widthFor(a.Taken / d.busiest)
}

func widthFor(share float64) float64 { return 1.2 + 4.8*share }

func (a arrow) text() []string {
	switch guard := shorten(a.guard, guardLength); {
	case a.Taken == 0:
		return []string{guard}
	case a.lost:
		return []string{"× " + guard}
	case a.Succeeded < a.Taken:
		return []string{guard, steps(a.MeanSteps), percent(a.Succeeded/a.Taken) + " succeed"}
	default:
		return []string{guard, steps(a.MeanSteps)}
	}
}

func steps(n float64) string {
	if figure(n) == "1" {
		return "1 step"
	}
	return figure(n) + " steps"
}

// heading gives the task, how it went, and what is left out.
func (d *diagram) heading() []string {
	parts := []string{"No episodes."}
	if d.Episodes > 0 && len(d.Phases) > 0 {
		parts[0] = percent(d.Successes/d.Episodes) + " success in the test and the faded validations."
	} else if d.Episodes > 0 {
		parts[0] = percent(d.Successes/d.Episodes) + " success in " + figure(d.Episodes) + " episodes."
	}
	drawn := len(slices.DeleteFunc(slices.Clone(d.arrows), func(a arrow) bool { return a.Taken == 0 }))
	if len(d.Ranks.States) > mostStates+1 || drawn < len(d.Edges.Edges) {
		parts = append(parts, fmt.Sprintf("Shown: %d of %d states, %d of %d edges taken.", len(d.states), len(d.Ranks.States), drawn, len(d.Edges.Edges)))
	}
	return []string{clip(cmp.Or(d.Ranks.DFA.Formula, "an automaton"), 72), strings.Join(parts, " ")}
}
