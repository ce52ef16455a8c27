package eval

import (
	"math"

	"parmod/formats"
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

// Interval returns Wilson's 95% interval for the success rate, taking the episodes for independent.
func (s *Score) Interval() [2]float64 { return wilson(s.SuccessRate(), int(max(1, s.Episodes))) }

// A Tally gathers what parmod-eval reports.
type Tally struct {
	score      Score
	causes     formats.Failures
	phases     []int
	distinct   map[uint64]bool
	laps, paid *float64 // sums; nil where the task has no such thing
}

// NewTally returns an empty tally for a task with n ranks.
func NewTally(n int) *Tally { return &Tally{phases: make([]int, n), distinct: map[uint64]bool{}} }

// TallyFor returns an empty tally that also counts laps and a machine's rewards, if a task has them.
func TallyFor(task *product.Task) *Tally {
	t := NewTally(task.Ranks.N)
	if task.Ranks.Accept == formats.AcceptAgain {
		t.laps = new(0.0)
	}
	if task.IsMachine() {
		t.paid = new(0.0)
	}
	return t
}

func (t *Tally) mean(sum *float64) *float64 {
	if sum == nil {
		return nil
	}
	return new(t.score.mean(*sum))
}

// Add counts in some episodes.
func (t *Tally) Add(episodes []Episode) {
	t.score.Add(episodes)
	for _, e := range episodes {
		t.distinct[e.Hash] = true
		if t.laps != nil {
			*t.laps += float64(e.Laps)
		}
		if t.paid != nil {
			*t.paid += e.Paid
		}
		switch e.Outcome {
		case product.Accepted:
			continue
		case product.Violated:
			t.causes.Violated++
		case product.Terminated:
			t.causes.Terminated++
		default:
			t.causes.Timeout++
		}
		t.phases[e.Rank]++
	}
}

// Evaluation returns the result so far.
func (t *Tally) Evaluation() *formats.Evaluation {
	// Random episodes are independent draws even where some come out alike. Where all do, nothing
	// shows that they were random, and they count as one.
	s, draws := &t.score, int(t.score.Episodes)
	if len(t.distinct) == 1 {
		draws = 1
	}
	return &formats.Evaluation{
		Episodes: int(s.Episodes), SuccessRate: s.SuccessRate(), SuccessInterval: wilson(s.SuccessRate(), draws),
		MeanLength: s.MeanLength(), Progress: s.MeanProgress(), MeanReturn: s.MeanReturn(),
		Laps: t.mean(t.laps), MachineReturn: t.mean(t.paid),
		FailuresByCause: t.causes, FailuresByPhase: t.phases, DistinctEpisodes: len(t.distinct),
	}
}

// wilson returns Wilson's 95% score interval (1927) for a share p of n trials, to four decimals.
func wilson(p float64, n int) [2]float64 {
	const z = 1.959963984540054
	k := z * z / float64(n)
	centre, radius := (p+k/2)/(1+k), math.Sqrt(k*p*(1-p)+k*k/4)/(1+k)
	round := func(x float64) float64 { return max(0, math.Round(x*1e4)/1e4) }
	return [2]float64{round(centre - radius), round(centre + radius)}
}
