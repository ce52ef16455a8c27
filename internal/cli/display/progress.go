package display

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"parmod/formats"
)

// A Budget is what a run may use. A zero is no limit.
type Budget struct {
	Steps int64
	Time  time.Duration
}

// trendLength is the most evaluations that a trend shows.
const trendLength = 12

// outlook says what the best policy so far did, how the last evaluations went, and what is left of the budget.
func (d *Display) outlook() string {
	m, parts := d.last, []string{}
	if best := m.Best; best != nil {
		parts = append(parts, "best "+percent(best.SuccessRate))
		if m.ReturnWeight != 0 {
			parts[0] += fmt.Sprintf(" at return %.4g", best.MeanReturn)
		}
	}
	parts = append(parts, "trend "+trend(d.recent))
	var left []string
	if d.Budget.Steps > 0 {
		left = append(left, Count(float64(max(d.Budget.Steps-m.Steps, 0)))+" steps")
	}
	if d.Budget.Time > 0 {
		left = append(left, fmt.Sprintf("%.0f s", max(time.Until(d.Began.Add(d.Budget.Time)).Seconds(), 0)))
	}
	if left != nil {
		parts = append(parts, strings.Join(left, " or ")+" left")
	}
	return strings.Join(parts, ", ")
}

// trend draws the success rates of some evaluations or, where none of them has a success, their progress or their return.
func trend(rows []*formats.Metrics) string {
	bars := []rune("▁▂▃▄▅▆▇█")
	var success, progress, returns []float64
	for _, m := range rows {
		success, progress, returns = append(success, m.SuccessRate), append(progress, m.Progress), append(returns, m.MeanReturn)
	}
	values, low, high := success, 0.0, 1.0
	if slices.Max(success) == 0 {
		if values = progress; slices.Min(progress) == slices.Max(progress) {
			values = returns
		}
		low, high = slices.Min(values), slices.Max(values)
	}
	line := make([]rune, len(values))
	for i, x := range values {
		if line[i] = bars[0]; high > low {
			line[i] = bars[min(max(int(float64(len(bars)-1)*(x-low)/(high-low)), 0), len(bars)-1)]
		}
	}
	return string(line)
}

// requirementLines returns a table of how each requirement did.
func requirementLines(results []formats.RequirementResult) (lines []string) {
	if results == nil {
		return nil
	}
	const heading = "requirement"
	width := len(heading)
	for _, r := range results {
		width = max(width, len([]rune(r.Name)))
	}
	lines = append(lines, fmt.Sprintf("%-*s  worst margin  success", width, heading))
	for _, r := range results {
		lines = append(lines, fmt.Sprintf("%-*s  %12.3g  %4s %s", width, r.Name, r.WorstMargin, percent(r.SuccessRate), bar(r.SuccessRate)))
	}
	return lines
}

// weakest names the requirement that was met least often, or is empty if none failed.
func weakest(results []formats.RequirementResult) string {
	if failed := formats.Failed(results); failed != nil {
		return fmt.Sprintf("; weakest: %s %s", failed[0].Name, percent(failed[0].SuccessRate))
	}
	return ""
}

func bar(share float64) string {
	const width = 20
	filled := min(max(int(width*share+0.5), 0), width)
	return strings.Repeat("█", filled) + strings.Repeat("·", width-filled)
}
