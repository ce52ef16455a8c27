package explore

const (
	// recentSteps is about how many steps a running mean is of.
	recentSteps = 1000
	// shortLife is the length of episodes at or below which staying alive comes first.
	shortLife = 20
	// mostWithheld is the share of the guide that is then left out.
	mostWithheld = 0.9
)

// Caution decides how much a phase that seldom exits should care about failing.
//
// If failure is dear and the exit is unknown, the best policy is to stay put, and the exit stays
// unknown. So failure starts out free. But where a guide pays for a fall towards the goal, as it does
// for a pole, that teaches falling. So the sooner guided episodes fail, the more of the cost is
// charged, and the less of the guide is paid.
type Caution struct {
	Guided float64 `state:"guided"` // the share of recent steps for which the guide paid or charged
	Hazard float64 `state:"hazard"` // and of those that failed
}

// Step notes a step.
func (c *Caution) Step(guided, failed bool) {
	Follow(&c.Guided, guided, recentSteps)
	Follow(&c.Hazard, failed, recentSteps)
}

// Unguided reports whether the guide has little to say, as when labels are only true or false.
func (c *Caution) Unguided() bool { return c.Guided < 0.1 }

// Follow moves the rate of an event, as a mean of about the last n chances.
func Follow(rate *float64, event bool, n float64) {
	if *rate = float64(*rate * (1 - 1/n)); event {
		*rate += 1 / n
	}
}

// Shares returns those of the cost of failure and of the guide to leave out, for an effort from 0 to 1.
func (c *Caution) Shares(effort float64) (waived, withheld float64) {
	fear := float64(effort * c.Guided * min(1, shortLife*c.Hazard))
	return effort - fear, mostWithheld * fear
}

// Bearable returns the share of a loss that can be charged for failing, so that a try at a gain with that
// exit rate still earns twice what it risks.
func Bearable(exitRate, gain, loss float64) float64 {
	if earned, risked := exitRate*gain, 2*(1-exitRate)*loss; earned < risked {
		return earned / risked
	}
	return 1
}

// Prospects tell whether the states that a phase is handed are hopeless: whatever it has tried of late,
// most episodes have failed at once. The zero value gives them the benefit of the doubt.
type Prospects struct {
	Recent float64 `state:"recent"` // the share of recent episodes that failed at once
	Least  float64 `state:"least"`  // the lowest that it has been, slowly forgotten
}

// End notes the end of an episode from an ordinary start.
func (p *Prospects) End(failed bool, steps int) {
	Follow(&p.Recent, failed && steps <= shortLife, 8)
	Follow(&p.Least, true, 128)
	p.Least = min(p.Least, p.Recent)
}

// Hopeless is 0 while half of the episodes can live on, and rises to 1.
func (p *Prospects) Hopeless() float64 { return max(0, 2*p.Least-1) }
