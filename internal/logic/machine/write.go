package machine

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
)

// mostCubes bounds the conjunctions in a machine that is written, since its guards have no brackets.
const mostCubes = 1 << 20

// Write writes a DFA as a reward machine that pays 1 and ends at the first acceptance. It has no edge
// for a letter that loses the task.
func Write(w io.Writer, doc *formats.DFA) error {
	for _, name := range doc.Propositions {
		if namePattern().FindString(name) != name || name == "True" || name == "False" {
			return fault.BadInput("%q cannot be a proposition of a reward machine", name).WithHint("give it a name of letters and digits with --rename")
		}
	}
	d, err := dfa.FromDocument(doc)
	if err != nil {
		return err
	}
	distances, end := d.Distances(d.Successors()), d.Len()
	if distances[d.Initial] < 0 {
		return fault.BadInput("the task is unsatisfiable: no trace satisfies it")
	}
	var out strings.Builder
	fmt.Fprintf(&out, "%d # initial state\n[%d] # terminal state\n", d.Initial, end)
	cubes, seen := 0, map[int]bool{d.Initial: true, end: true}
	for queue := []int{d.Initial}; len(queue) > 0; queue = queue[1:] {
		guards := map[int][]string{} // the authors' reader keeps one edge for each target
		d.Cubes(queue[0], func(cube []dfa.Literal, to int) bool {
			if distances[to] == 0 {
				guards[end] = append(guards[end], conjunction(cube, d.Props))
			} else if distances[to] > 0 {
				guards[to] = append(guards[to], conjunction(cube, d.Props))
			}
			cubes++
			return cubes <= mostCubes
		})
		if cubes > mostCubes {
			return fault.BadInput("the guards of the reward machine are over the limit of %d conjunctions", mostCubes)
		}
		for _, to := range slices.Sorted(maps.Keys(guards)) {
			reward := 0
			if to == end {
				reward = 1
			} else if !seen[to] {
				seen[to], queue = true, append(queue, to)
			}
			fmt.Fprintf(&out, "(%d,%d,'%s',%s(%d))\n", queue[0], to, strings.Join(guards[to], "|"), constantReward, reward)
		}
	}
	_, err = io.WriteString(w, out.String())
	return err
}

func conjunction(cube []dfa.Literal, names []string) string {
	parts := make([]string, len(cube))
	for i, l := range cube {
		if parts[i] = names[l.Prop]; !l.Holds {
			parts[i] = "!" + parts[i]
		}
	}
	return cmp.Or(strings.Join(parts, "&"), "True")
}
