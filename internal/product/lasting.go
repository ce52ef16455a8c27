package product

import "parmod/formats"

// This file has what tasks that last add: episodes that go on after an acceptance.

// Resume returns the state in which an episode stands once the DFA has reached q. That is q itself,
// unless q is an accepting state of a task that lasts.
func (t *Task) Resume(q int) int {
	if t.resume == nil {
		return q
	}
	return t.resume[q]
}

// IsLap reports whether reaching q is an acceptance after which the episode goes on.
func (t *Task) IsLap(q int) bool { return t.Resume(q) != q }

// Holds reports whether the task is to hold at the end of an episode, as under --accept end.
func (t *Task) Holds() bool { return t.Ranks.Accept == formats.AcceptEnd }

func (t *Task) findResumes() {
	if !t.Ranks.Lasts() {
		return
	}
	t.resume = make([]int, len(t.Rank))
	for q, s := range t.Ranks.DFA.States {
		if t.resume[q] = q; s.Resume != nil {
			t.resume[q] = *s.Resume
		}
	}
}

// Verdict returns the outcome of a whole episode that stands so, in which the DFA has last reached q
// and has accepted so many times.
func (t *Task) Verdict(o Outcome, q, laps int) Outcome {
	judged := o == TimedOut || o == Terminated && t.Ranks.AcceptTerminated && t.Rank[q] != Error
	if judged && (t.IsLap(q) || laps > 0 && !t.Holds()) {
		return Accepted
	}
	return o
}

// forLasting returns the reward for a transition of a task that lasts, before it is scaled.
//
// A lap pays as an acceptance does. A task that is to hold at the end pays for every step on which it
// holds, at the rate at which holding for ever is worth one acceptance. Its shaping and its guide lead
// to the state that it resumes at, so that breaking the task in order to meet it again earns nothing.
func (r *Rewards) forLasting(t *Transition) float64 {
	reached, pay := t.To, r.acceptance()
	if r.task.Holds() {
		t.To, pay = r.task.Resume(t.To), pay*r.perStep()
	}
	sum := r.sum(t)
	if t.To = reached; r.task.IsLap(reached) && !t.Outcome.Final() {
		sum += pay
	} else if t.Outcome.Failed() {
		sum += r.Floor / r.perStep()
	}
	return sum
}

// perStep is the reward on each step that adds up to 1, under the discount or over the horizon.
func (r *Rewards) perStep() float64 { return max(1-r.gamma, 1/float64(r.task.Spec.Horizon)) }
