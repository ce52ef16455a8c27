package render

import (
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/scene"
)

// An episode is the rows of one episode of a trace, each with a state and labels.
type episode struct {
	rows []formats.TraceRow
	hits []hit
}

// A hit is a proposition that starts to hold.
type hit struct {
	step int // an index into the rows
	name string
}

func (e *episode) lastStep() int { return len(e.rows) - 1 }

// pick splits a trace into episodes, and returns those that [New] is asked for.
func pick(rows []formats.TraceRow, first, count int) ([][]formats.TraceRow, error) {
	var episodes [][]formats.TraceRow
	for start, i := 0, 1; i <= len(rows); i++ {
		if i == len(rows) || rows[i].Episode != rows[i-1].Episode || rows[i].T <= rows[i-1].T && rows[i].Action == nil {
			episodes, start = append(episodes, rows[start:i]), i
		}
	}
	from := slices.IndexFunc(episodes, func(e []formats.TraceRow) bool { return first < 0 || e[0].Episode == first })
	if from < 0 {
		return nil, fault.BadInput("there is no episode %d", first).
			WithHint("the first episode is %d, and the last is %d", rows[0].Episode, rows[len(rows)-1].Episode)
	}
	return episodes[from:][:min(count, len(episodes)-from)], nil
}

// newEpisode checks rows against the scene. A crash without a state stays where it was, and a row
// without labels gets those of the world.
func newEpisode(s *scene.Scene, rows []formats.TraceRow) (*episode, error) {
	e := &episode{rows: slices.Clone(rows)}
	margins := make([]float64, len(s.World().Spec().Propositions))
	var before formats.TraceRow
	for i := range e.rows {
		row := &e.rows[i]
		if len(row.State) == 0 {
			row.State = before.State
		}
		if err := s.CheckState(row.State); err != nil {
			return nil, fault.BadInput("step %d of episode %d does not fit the scene: %w", row.T, row.Episode, err).
				WithHint("--env must name the scene in which the trace was made")
		}
		if row.Labels == nil {
			row.Labels = s.Spec().Names(s.World().Label(margins, row.State))
		}
		for _, name := range row.Labels[:min(len(row.Labels), env.MaxPropositions)] {
			if !slices.Contains(before.Labels, name) {
				e.hits = append(e.hits, hit{i, name})
			}
		}
		before = *row
	}
	return e, nil
}

// A moment is a time in an episode, in steps from its first row.
type moment struct {
	*episode
	time   float64
	moving bool // it is a frame of an animation
}

func (m moment) step() int              { return int(m.time) }
func (m moment) row() *formats.TraceRow { return &m.rows[m.step()] }
func (m moment) atEnd() bool            { return m.step() == m.lastStep() }
func (m moment) holds(name string) bool { return slices.Contains(m.row().Labels, name) }
func (m moment) state() []float64       { return m.stateAt(m.time) }

// live reports whether another frame follows at once. A picture that rests sums up the episode.
func (m moment) live() bool { return m.moving && !m.atEnd() }

// stateAt interpolates between the states of two steps.
func (e *episode) stateAt(time float64) []float64 {
	step := int(time)
	state := slices.Clone(e.rows[step].State)
	for i, next := range e.rows[min(step+1, e.lastStep())].State {
		share := time - float64(step)
		state[i] = (1-share)*state[i] + share*next
	}
	return state
}

// hitsSoFar returns the hits up to the moment.
func (m moment) hitsSoFar() []hit {
	count, _ := slices.BinarySearchFunc(m.hits, m.step()+1, func(h hit, step int) int { return h.step - step })
	return m.hits[:count]
}

// A stretch is the steps from one row to a later one, all taken in the same phase.
type stretch struct{ from, to int }

// stretches splits the steps up to the moment by phase. The last may end just after the moment.
func (m moment) stretches() (all []stretch) {
	for step := 0; float64(step) < m.time; step++ {
		if step == 0 || !samePhase(m.rows[step].Phase, m.rows[step-1].Phase) {
			all = append(all, stretch{from: step})
		}
		all[len(all)-1].to = step + 1
	}
	return all
}

func samePhase(a, b *int) bool { return a == b || a != nil && b != nil && *a == *b }
