package product

import (
	"math"

	"parmod/internal/logic/monitor"
)

// This file has what monitors add to a reward. Their margins are in units of a typical margin: see [Task.Scaled].

// MonitorRates are the prices of what monitors report.
type MonitorRates struct {
	Zone    float64 `json:"zone"`    // the margin below which there is danger
	Penalty float64 `json:"penalty"` // for a rise in danger
	Guide   float64 `json:"guide"`   // for a fall in the logarithm of the distance to what is awaited
	Strain  float64 `json:"strain"`  // for a step under strain
	Failure float64 `json:"failure"` // for a strain that never ends
}

func (r *Rewards) monitorRates(scale float64) MonitorRates {
	const zone, lasting = 0.25, 3
	penalty := scale * r.Penalty
	return MonitorRates{Zone: zone, Penalty: penalty, Guide: penalty / 2, Strain: lasting * penalty * r.perStep(), Failure: lasting * penalty}
}

// forMonitors returns what a transition earns by its requirements.
//
// Each is charged by itself, so the others still count once one is broken. The charge begins before the violation: a
// critic would blur a cliff, and its actor end up on the wrong side. An episode that fails is charged as if its strain
// went on for ever, or it would be a way out.
func (r *Rewards) forMonitors(t *Transition) (sum float64) {
	rates, strain := r.monitorRates(1), 0.0
	for i := range t.Monitored.Now {
		now, before := &t.Monitored.Now[i], &t.Monitored.Before[i]
		sum -= float64(rates.Penalty * max(0, rates.danger(now)-rates.danger(before)))
		sum += float64(rates.Guide * (math.Log1p(before.Distance) - math.Log1p(now.Distance)))
		strain += rates.strain(now)
	}
	if t.Outcome.Failed() {
		return sum - float64(rates.Failure*(1+strain))
	}
	return sum - float64(rates.Strain*strain)
}

// Threatened reports whether the last step has begun a deadline, or has come halfway into a requirement's zone.
func (r *Rewards) Threatened(m *Monitored) bool {
	half := r.monitorRates(1).Zone / 2
	for i, now := range m.Now {
		if before := &m.Before[i]; !now.Breaks && (now.Left > 0 && before.Left < 0 || now.Margin < half && before.Margin >= half) {
			return true
		}
	}
	return false
}

// danger rises from 0 to 1 through the zone, or through the second half of a deadline, and is 2 in a violation.
func (m *MonitorRates) danger(s *monitor.Standing) float64 {
	if s.Breaks {
		return 2
	}
	nearness := max(1-s.Margin/m.Zone, float64(2*s.Spent)-1, 0)
	return float64(nearness * nearness)
}

// strain is at most a half while a requirement is kept, and from 1 up while it is being broken.
func (m *MonitorRates) strain(s *monitor.Standing) float64 {
	switch {
	case s.Breaks && s.Margin > -monitor.Far:
		return 1 + math.Log1p(-min(s.Margin, 0))
	case s.Breaks:
		return 1
	case s.Status == monitor.Owing:
		return 0.5
	}
	return m.danger(s) / 2
}
