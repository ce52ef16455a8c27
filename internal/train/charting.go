package train

import (
	"parmod/internal/env"
	"parmod/internal/product"
	"parmod/internal/train/explore"
	"parmod/internal/train/route"
)

// This file has --chart. An agent's samplers note their moves, which it adds to its chart between cycles.
// Where that knows a way to the exit, it takes the place of the margins in the guide.

// newChart returns a chart with a goal for each aim, or nil if the run is to have none.
func (p *Plan) newChart() *explore.Chart {
	endsOnce := !p.Task.Ranks.Lasts() && !p.Task.IsMachine() && !p.Task.Endless
	if p.Config.Chart == 0 || p.Config.Guide == 0 || len(p.pictures) > 0 || p.method.counterfactual || !endsOnce {
		return nil
	}
	return explore.NewChart(len(p.Task.Spec.State), 1+p.Routes.MostAims())
}

// chart notes a lane's step, which had an outcome whatever its aim, and tells the transition what it gained.
func (s *sampler) chart(lane, from, to int, outcome product.Outcome) {
	chart, t := s.agent.chart, &s.transition
	if t.Charted = false; chart == nil {
		return
	}
	before, after := env.Row(s.before.State, lane, len(s.Task.Spec.State)), s.lanes.State(lane)
	if to == from {
		var cells int
		cells, t.Charted = chart.Gain(from, s.aimer.aim(lane), before, after)
		// A cell a step, for ever, is then worth --chart typical distances.
		t.Gain = s.Config.Chart * float64(1-s.Config.Gamma) * float64(cells)
	}
	if goals := s.aimsMet(lane, from, to); !outcome.Failed() && (to == from || goals != 0) {
		s.moves.Add(from, before, after, goals)
	}
}

// aimsMet returns a bit for each aim that a lane's step has met.
func (s *sampler) aimsMet(lane, from, to int) (aims uint64) {
	if to == from {
		return 0
	}
	if s.Task.Advances(from, to) {
		aims = 1 << route.Free
	}
	if s.aimer != nil {
		if way := s.aimer.taken(lane, from); way != route.None && s.Routes.HasAim(from, way+1) {
			aims |= 1 << (way + 1)
		}
	}
	return aims
}
