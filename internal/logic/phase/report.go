package phase

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"parmod/formats"
)

// Members returns the states of each rank.
func Members(ranks *formats.Ranks) [][]int {
	members := make([][]int, ranks.N)
	for _, s := range ranks.States {
		if s.Rank != nil {
			members[*s.Rank] = append(members[*s.Rank], s.ID)
		}
	}
	return members
}

// Notes returns what a user should know of a classification: which ranks are empty, and which
// distances are estimates.
func Notes(ranks *formats.Ranks) []string {
	var notes []string
	var empty []int
	ranked, estimated := 0, 0
	for rank, states := range Members(ranks) {
		if ranked += len(states); len(states) == 0 {
			empty = append(empty, rank)
		}
	}
	if ranks.N > ranked {
		notes = append(notes, fmt.Sprintf("-n %d exceeds the number of states to rank, which is %d", ranks.N, ranked))
	}
	if len(empty) == 1 {
		notes = append(notes, fmt.Sprintf("rank %d is empty, and gets no agent", empty[0]))
	} else if len(empty) > 1 {
		notes = append(notes, fmt.Sprintf("ranks %s are empty, and get no agent", joinRuns(empty)))
	}
	for _, s := range ranks.States {
		if s.Estimated {
			estimated++
		}
	}
	if estimated > 0 {
		notes = append(notes, fmt.Sprintf("the distances of %d of %d states are estimated: their cycles are past the work bound; "+
			"raise --work, or use --distance shortest", estimated, ranked))
	}
	if ranks.DFA.Kind == formats.DFAMachine {
		notes = append(notes, machineNotes(ranks)...)
	}
	return notes
}

// machineNotes says where episodes will not follow a reward machine to its end.
func machineNotes(ranks *formats.Ranks) []string {
	var cut []int
	pays := func(e formats.DFAEdge) bool { return e.Reward != 0 || e.Pays != "" }
	for q, s := range ranks.DFA.States {
		if ranks.States[q].Kind == formats.KindError && slices.ContainsFunc(s.Edges, pays) {
			cut = append(cut, q)
		}
	}
	if cut == nil {
		return nil
	}
	return []string{"episodes fail where the machine can no longer reach a goal, so the rewards from these states are never paid: " + joinRuns(cut)}
}

// WriteTable lists the ranks, and then the accepting and the error states.
func WriteTable(w io.Writer, ranks *formats.Ranks) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "rank\tstates\tdistance\tids")
	for rank, states := range Members(ranks) {
		fmt.Fprintf(out, "%d\t%d\t%s\t%s\n", rank, len(states), distanceRange(ranks, states), joinRuns(states))
	}
	for _, kind := range []string{formats.KindAccepting, formats.KindError} {
		var states []int
		for _, s := range ranks.States {
			if s.Kind == kind {
				states = append(states, s.ID)
			}
		}
		fmt.Fprintf(out, "%s\t%d\t-\t%s\n", kind, len(states), joinRuns(states))
	}
	return out.Flush()
}

// distanceRange gives the least and the greatest distance, after "~" if any is an estimate.
func distanceRange(ranks *formats.Ranks, states []int) string {
	if len(states) == 0 {
		return "-"
	}
	var distances []float64
	mark := ""
	for _, q := range states {
		if distances = append(distances, *ranks.States[q].Distance); ranks.States[q].Estimated {
			mark = "~"
		}
	}
	ends := []string{fmt.Sprintf("%.2f", slices.Min(distances)), fmt.Sprintf("%.2f", slices.Max(distances))}
	return mark + strings.Join(slices.Compact(ends), "-")
}

// joinRuns writes rising numbers as in "1,2,5-9", and none as "-".
func joinRuns(numbers []int) string {
	var runs []string
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		if n < 3 {
			runs, numbers = append(runs, strconv.Itoa(numbers[0])), numbers[1:]
		} else {
			runs, numbers = append(runs, fmt.Sprintf("%d-%d", numbers[0], numbers[n-1])), numbers[n:]
		}
	}
	if runs == nil {
		return "-"
	}
	return strings.Join(runs, ",")
}
