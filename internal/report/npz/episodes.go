package npz

import (
	"io"
	"slices"

	"parmod/formats"
	"parmod/internal/env"
)

// Episodes collects the steps of a policy's traces as a data set for offline RL, under the names of
// D4RL (Fu et al., 2020). Each array has a row for each step.
type Episodes struct {
	spec *env.Spec
	last formats.TraceRow

	before, after    moments
	actions, rewards []float32
	choices          []int
	final, accepted  []bool
	episodes         []int
}

// moments are states of the product, one for each step.
type moments struct {
	observations []float32
	dfaStates    []int
	labels       []bool
}

// NewEpisodes returns an empty data set for an environment.
func NewEpisodes(spec *env.Spec) *Episodes { return &Episodes{spec: spec} }

// Add takes the next row of an evaluation's trace, and keeps its slices.
func (e *Episodes) Add(row formats.TraceRow) {
	last := e.last
	if e.last = row; row.T == 0 {
		return
	}
	e.before.add(&last, e.spec)
	e.after.add(&row, e.spec)
	if e.spec.IsDiscrete() {
		e.choices = append(e.choices, int(row.Action[0])+e.spec.FirstChoice)
	} else {
		e.actions = appendNarrowed(e.actions, row.Action)
	}
	if e.rewards = append(e.rewards, 0); row.Reward != nil {
		e.rewards[len(e.rewards)-1] = float32(*row.Reward)
	}
	e.final = append(e.final, row.Terminated || row.Phase == nil)
	e.accepted, e.episodes = append(e.accepted, row.Accepted), append(e.episodes, row.Episode)
}

func (m *moments) add(row *formats.TraceRow, spec *env.Spec) {
	m.observations, m.dfaStates = appendNarrowed(m.observations, row.State), append(m.dfaStates, *row.Q)
	for _, name := range spec.Propositions {
		m.labels = append(m.labels, slices.Contains(row.Labels, name))
	}
}

func appendNarrowed(dst []float32, values []float64) []float32 {
	for _, x := range values {
		dst = append(dst, float32(x))
	}
	return dst
}

// Rewarded reports whether the environment gave any reward.
func (e *Episodes) Rewarded() bool {
	return slices.ContainsFunc(e.rewards, func(r float32) bool { return r != 0 })
}

// Write writes the arrays. The last step of an episode is either a terminal or a timeout.
func (e *Episodes) Write(w io.Writer) error {
	a, steps := newArchive(w), len(e.episodes)
	terminals, timeouts := make([]bool, steps), make([]bool, steps)
	for i, episode := range e.episodes {
		if i == steps-1 || e.episodes[i+1] != episode {
			terminals[i], timeouts[i] = e.final[i], !e.final[i]
		}
	}
	a.moments("", &e.before, e.spec)
	if e.spec.IsDiscrete() {
		a.ints("actions", e.choices, steps)
	} else {
		add(a, "actions", e.actions, steps, e.spec.Size())
	}
	add(a, "rewards", e.rewards, steps)
	a.moments("next_", &e.after, e.spec)
	add(a, "terminals", terminals, steps)
	add(a, "timeouts", timeouts, steps)
	add(a, "accepted", e.accepted, steps)
	a.ints("episodes", e.episodes, steps)
	a.texts("observation_names", e.spec.State, len(e.spec.State))
	a.texts("label_names", e.spec.Propositions, len(e.spec.Propositions))
	return a.close()
}

func (a *archive) moments(prefix string, m *moments, spec *env.Spec) {
	steps := len(m.dfaStates)
	add(a, prefix+"observations", m.observations, steps, len(spec.State))
	a.ints(prefix+"dfa_states", m.dfaStates, steps)
	add(a, prefix+"labels", m.labels, steps, len(spec.Propositions))
}
