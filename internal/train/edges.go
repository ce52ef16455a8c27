package train

import (
	"parmod/formats"
	"parmod/internal/train/eval"
)

const (
	// edgeFade is the factor on the edges of earlier validations when another comes.
	edgeFade = 0.75
	// pastShare is the most that all validations count for, as a share of the final test.
	pastShare = 0.1
)

// noteEdges takes in the edges of a validation.
func (v *validator) noteEdges(latest eval.EdgeTally) {
	latest.Merge(&v.edges, edgeFade)
	v.edges = latest
}

// measuredEdges returns the edges of the final test, which may have no episodes, and of the validations before it.
func (c *Coordinator) measuredEdges(test eval.EdgeTally) *formats.Edges {
	past, weight := &c.validator.edges, 1.0
	if test.Episodes() > 0 {
		weight = min(1, pastShare*test.Episodes()/past.Episodes())
	}
	test.Merge(past, weight)
	doc := test.Document(c.Task.Ranks)
	for id := range c.phases {
		doc.Phases = append(doc.Phases, formats.PhaseSteps{Rank: c.Ranks[id], Steps: c.phases[id].Steps})
	}
	return doc
}
