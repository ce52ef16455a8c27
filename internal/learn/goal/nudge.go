package goal

import "parmod/formats"

// A policy can stall on a false peak of its values. So its stay in a DFA state is cut into rounds of NudgeTurns turns, and in
// the last turn of round n, choice n × NudgeStride gets n added to its logit, up to MostNudge. That does not tip a clear preference.
const NudgeTurns, NudgeStride, MostNudge = 3, 7919, 4

// Turn returns the steps of such a turn. It is 0 if the policy is never nudged: where each step counts, or its task may be to stay.
func Turn(p *formats.Policy) int {
	if p.Skills.Hold == 0 || p.Ranks.Lasts() {
		return 0
	}
	return 2 * (1 + p.Skills.Hold)
}

// Nudge changes the logits of a policy that has taken some steps in its DFA state.
func Nudge(logits []float32, p *formats.Policy, steps int) {
	if turn := Turn(p); turn > 0 && steps/turn%NudgeTurns == NudgeTurns-1 {
		round := steps / turn / NudgeTurns
		logits[round*NudgeStride%len(logits)] += float32(min(round, MostNudge))
	}
}
