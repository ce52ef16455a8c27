package eval

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"parmod/formats"
	"parmod/internal/logic/monitor"
	"parmod/internal/logic/requirement"
	"parmod/internal/product"
)

// A Requirement is how an episode went for one of its task's requirements.
type Requirement struct {
	requirement.Result
	// BrokenAt is the step at which it was violated, or -1. One that was still owed at the end never was.
	BrokenAt int
}

// follow notes what the monitors make of a lane, and judges its episode once that is over.
func (s *shard) follow(lane int, e *Episode) {
	m := s.lanes.Monitored(lane)
	if m == nil {
		return
	}
	if s.judge == nil {
		s.judge = requirement.NewJudge(s.task.Requirements)
	}
	for len(s.traces) <= lane {
		s.traces = append(s.traces, requirement.Trace{})
	}
	trace := &s.traces[lane]
	if e.Requirements == nil {
		trace.Clear()
		for range m.Now {
			e.Requirements = append(e.Requirements, Requirement{BrokenAt: -1})
		}
	}
	trace.Add(m.Holds, m.Margins)
	for i, now := range m.Now {
		if r := &e.Requirements[i]; r.BrokenAt < 0 && now.Status == monitor.Violated {
			r.BrokenAt = e.Length
		}
	}
	if e.Outcome != product.Running {
		for i, result := range s.judge.Results(trace) {
			e.Requirements[i].Result = result
		}
	}
}

// A RequirementTally sums up the episodes of one requirement.
type RequirementTally struct {
	Met, Open, Triggered int64
	Judged               int64 // the episodes that the environment did not lose
	Worst                float64
}

// RequirementTallies has one for each requirement, once there has been an episode of a task that has any.
type RequirementTallies []RequirementTally

// Add counts in some episodes.
func (t *RequirementTallies) Add(episodes []Episode) {
	for _, e := range episodes {
		for i := 0; e.Outcome != product.Faulted && i < len(e.Requirements); i++ {
			if i == len(*t) {
				*t = append(*t, RequirementTally{Worst: monitor.Far})
			}
			r, sum := &e.Requirements[i], &(*t)[i]
			sum.Met, sum.Open, sum.Triggered = sum.Met+count(r.Met), sum.Open+count(r.Open), sum.Triggered+count(!r.Idle)
			sum.Judged, sum.Worst = sum.Judged+1, min(sum.Worst, r.Margin)
		}
	}
}

func count(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// Results returns the figures of each of a task's requirements, after so many episodes.
func (t RequirementTallies) Results(task *product.Task, episodes int64) (results []formats.RequirementResult) {
	if task.Requirements == nil {
		return nil
	}
	for i, r := range task.Requirements.Requirements {
		var sum RequirementTally
		if i < len(t) {
			sum = t[i]
		}
		result := formats.RequirementResult{Name: r.Name, SuccessRate: float64(sum.Met) / float64(max(1, episodes)), WorstMargin: sum.Worst, Open: int(sum.Open)}
		if r.Conditional() {
			result.Triggered = new(int(sum.Triggered))
		}
		results = append(results, result)
	}
	return results
}

// Shortfall says which requirements failed and by how much, the weakest first. It is empty if none did.
func Shortfall(results []formats.RequirementResult) string {
	const named = 3
	failed, parts := formats.Failed(results), []string{}
	for _, r := range failed[:min(len(failed), named)] {
		part := fmt.Sprintf("%q is met in %v%% of episodes", r.Name, math.Floor(1000*r.SuccessRate+1e-9)/10)
		if r.WorstMargin < 0 && r.WorstMargin > -monitor.Far {
			part += fmt.Sprintf(", and missed by up to %.3g", -r.WorstMargin)
		}
		parts = append(parts, part)
	}
	if len(failed) > named {
		parts = append(parts, fmt.Sprintf("and %d more fail", len(failed)-named))
	}
	return strings.Join(parts, "; ")
}

// Untriggered returns the note on the requirements whose premises never held, or "" if there are none.
func Untriggered(results []formats.RequirementResult) string {
	var names []string
	for _, r := range results {
		if r.Triggered != nil && *r.Triggered == 0 {
			names = append(names, strconv.Quote(r.Name))
		}
	}
	if names == nil {
		return ""
	}
	return "never triggered, and so not tested: " + strings.Join(names, ", ")
}
