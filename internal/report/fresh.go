package report

import "parmod/formats"

// Retest puts the figures of a fresh evaluation in place of those of a run's own test.
func (r *Run) Retest(e *formats.Evaluation) {
	s := r.Summary
	s.Episodes, s.SuccessRate, s.SuccessInterval, s.MeanLength, s.MeanReturn = e.Episodes, e.SuccessRate, e.SuccessInterval, e.MeanLength, e.MeanReturn
	s.Laps, s.MachineReturn, s.Requirements, r.retested = e.Laps, e.MachineReturn, e.Requirements, true
}

// AddController adds a row for a controller, which has an evaluation and no training.
func (t *Task) AddController(name string, e *formats.Evaluation) {
	run := &Run{Path: name, Summary: new(formats.Summary)}
	run.Retest(e)
	t.Groups = append(t.Groups, &Group{Label: name, Runs: []*Run{run}})
}

func (r *Run) isController() bool { return len(r.Metrics) == 0 }

func (g *Group) isController() bool { return g.Runs[0].isController() }
