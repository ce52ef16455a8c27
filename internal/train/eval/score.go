package eval

import (
	"math"

	"parmod/formats"
	"parmod/internal/evidence"
	"parmod/internal/product"
)

// A Score sums up episodes.
type Score struct {
	Episodes     int64   `state:"Episodes"`
	Successes    int64   `state:"Successes"`
	Steps        int64   `state:"Steps"`        // of all episodes
	SuccessSteps int64   `state:"SuccessSteps"` // of the successes
	Progress     float64 `state:"Progress"`
	Return       float64 `state:"Return"`
}

// Add counts in some episodes.
func (s *Score) Add(episodes []Episode) {
	for i := range episodes {
		e := &episodes[i]
		s.Episodes++
		s.Steps += int64(e.Length)
		s.Progress += e.Progress
		s.Return += e.Return
		if e.Outcome == product.Accepted {
			s.Successes++
			s.SuccessSteps += int64(e.Length)
		}
	}
}

func (s *Score) mean(sum float64) float64 { return sum / float64(max(1, s.Episodes)) }

// SuccessRate returns the share of the episodes that satisfied the formula.
func (s *Score) SuccessRate() float64 { return s.mean(float64(s.Successes)) }

// MeanProgress returns the mean of the paper's validation reward, to nine decimals.
func (s *Score) MeanProgress() float64 { return math.Round(s.mean(s.Progress)*1e9) / 1e9 }

// MeanReturn returns the mean sum of the environment's own rewards.
func (s *Score) MeanReturn() float64 { return s.mean(s.Return) }

// MeanLength returns the mean length of the successes, or nil without any.
func (s *Score) MeanLength() *float64 {
	if s.Successes == 0 {
		return nil
	}
	return new(float64(s.SuccessSteps) / float64(s.Successes))
}

// Count returns the successes among the episodes.
func (s *Score) Count() evidence.Count {
	return evidence.Count{Successes: s.Successes, Trials: s.Episodes}
}

// Flawless reports whether no episode failed.
func (s *Score) Flawless() bool { return s.Successes == s.Episodes }

// Totals are a score, with the causes of its failures and the sums that some tasks have.
type Totals struct {
	Score      `state:"score"`
	Violated   int64   `state:"violated"`
	Terminated int64   `state:"terminated"`
	TimedOut   int64   `state:"timed_out"`
	Faulted    int64   `state:"faulted"`
	Laps       int64   `state:"laps"`
	Paid       float64 `state:"paid"`
}

// Add counts in some episodes.
func (t *Totals) Add(episodes []Episode) {
	t.Score.Add(episodes)
	for i := range episodes {
		e := &episodes[i]
		t.Laps, t.Paid = t.Laps+int64(e.Laps), t.Paid+e.Paid
		switch e.Outcome {
		case product.Violated:
			t.Violated++
		case product.Terminated:
			t.Terminated++
		case product.TimedOut:
			t.TimedOut++
		case product.Faulted:
			t.Faulted++
		}
	}
}

// Evaluation returns the figures that follow from the totals of a task's episodes.
func (t *Totals) Evaluation(task *product.Task) *formats.Evaluation {
	e := &formats.Evaluation{
		Episodes: int(t.Episodes), SuccessRate: t.SuccessRate(), MeanLength: t.MeanLength(), Progress: t.MeanProgress(), MeanReturn: t.MeanReturn(),
		FailuresByCause: formats.Failures{Violated: int(t.Violated), Terminated: int(t.Terminated), Timeout: int(t.TimedOut), Fault: int(t.Faulted)},
	}
	if task.Ranks.Accept == formats.AcceptAgain {
		e.Laps = new(t.mean(float64(t.Laps)))
	}
	if task.IsMachine() {
		e.MachineReturn = new(t.mean(t.Paid))
	}
	return e
}

// A Tally gathers what parmod-eval reports.
type Tally struct {
	task         *product.Task
	totals       Totals
	requirements RequirementTallies
	phases       []int
	distinct     map[uint64]bool
}

// NewTally returns an empty tally of a task's episodes.
func NewTally(task *product.Task) *Tally {
	return &Tally{task: task, phases: make([]int, task.Ranks.N), distinct: map[uint64]bool{}}
}

// Add counts in some episodes.
func (t *Tally) Add(episodes []Episode) {
	t.totals.Add(episodes)
	t.requirements.Add(episodes)
	for _, e := range episodes {
		if t.distinct[e.Hash] = true; e.Outcome != product.Accepted {
			t.phases[e.Rank]++
		}
	}
}

// Evaluation returns the result of a number of episodes that was fixed beforehand.
func (t *Tally) Evaluation() *formats.Evaluation {
	// Random episodes are independent draws even where some come out alike. Where all do, nothing
	// shows that they were random, and they count as one.
	draws := t.totals.Count()
	if len(t.distinct) == 1 && draws.Successes%draws.Trials == 0 {
		draws = evidence.Count{Successes: min(draws.Successes, 1), Trials: 1}
	}
	e := t.totals.Evaluation(t.task)
	e.SuccessInterval, e.FailuresByPhase, e.DistinctEpisodes = draws.Interval(evidence.Risk), t.phases, len(t.distinct)
	e.Requirements = t.requirements.Results(t.task, t.totals.Episodes)
	return e
}
