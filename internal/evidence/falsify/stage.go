package falsify

import (
	"context"
	"slices"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/product"
	"parmod/internal/train/eval"
)

// A moment is what a lane showed after its reset or a step, and the action that led there.
type moment struct {
	action, state, margins         []float64
	mask                           []byte
	labels                         env.Labels
	reward                         float64
	terminated, truncated, faulted bool
}

// An Episode is a script to be played, and then the record of it.
type Episode struct {
	eval.Episode // once it is played

	seed    uint64
	reseeds []formats.Reseed
	// moments begins as those that are only shown again, up to the step at which the snapshot was taken.
	moments  []*moment
	snapshot []byte
	actions  [][]float64 // unless it is nil, the action of every step; the episode is cut where they run out
	saves    bool        // the snapshot is replaced by one of that last step

	seen    []sight // by step, for as long as it has its trace
	steps   int64   // that playing it has cost
	nearest int     // the requirement that it came near to breaking, if it is among the worst
	blamed  string  // the hazard that it failed of
}

// A Stage plays scripts. The evaluator above it sees whole episodes from their reset, so a monitor or a policy that
// remembers needs no snapshot of its own, while the environment below takes only the steps that are new.
type Stage struct {
	evaluator *eval.Evaluator
	trial     eval.Trial
	spec      *env.Spec
	scripts   map[uint64]*Episode // by the seed with which the evaluator resets
}

// NewStage returns a stage for the policy and the seed of a trial.
func NewStage(evaluator *eval.Evaluator, trial eval.Trial) *Stage {
	s := &Stage{trial: trial, spec: evaluator.Task().Env}
	s.trial.Trace, s.trial.Check = true, nil
	s.evaluator = evaluator.Through(s.below, s.above)
	return s
}

// play plays some scripts, whose actions are drawn by the stream of a seed from its episode with the number first on.
func (s *Stage) play(ctx context.Context, seed uint64, first int, scripts []*Episode) error {
	trial := s.trial
	trial.Seed, trial.First, trial.Episodes, s.scripts = seed, first, len(scripts), map[uint64]*Episode{}
	for i, script := range scripts {
		s.scripts[product.EpisodeSeed(seed, first+i)] = script
	}
	played, err := s.evaluator.Run(ctx, trial)
	for i := range played {
		scripts[i].Episode = played[i]
	}
	return err
}

// below returns the side of the stage that faces the environment.
func (s *Stage) below(inner env.Batch, lanes int) env.Batch {
	return &batch{inner, s, env.NewFrame(s.spec, lanes), make([]*Episode, lanes), make([]int, lanes), make([]bool, lanes)}
}

type batch struct {
	env.Batch
	*Stage
	frame   *env.Frame
	playing []*Episode
	t       []int
	live    []bool // the environment's own lane stands where the script does
}

func (b *batch) Frame() *env.Frame { return b.frame }

func (b *batch) Reset(lanes []int, keys []uint64) error {
	var fresh []int
	var seeds []uint64
	for i, lane := range lanes {
		e := b.scripts[keys[i]]
		if b.playing[lane], b.t[lane], b.live[lane] = e, 0, len(e.moments) == 0; b.live[lane] {
			fresh, seeds = append(fresh, lane), append(seeds, e.seed)
		}
	}
	if len(fresh) > 0 {
		if err := b.Batch.Reset(fresh, seeds); err != nil {
			return err
		}
	}
	return b.finish(lanes, fresh, nil)
}

func (b *batch) Step(lanes []int, actions []float64) error {
	var fresh []int
	for _, lane := range lanes {
		if b.t[lane]+1 == len(b.playing[lane].moments) {
			fresh = append(fresh, lane)
		}
	}
	if err := b.ready(fresh); err != nil {
		return err
	}
	if len(fresh) > 0 {
		if err := b.Batch.Step(fresh, actions); err != nil {
			return err
		}
	}
	for _, lane := range lanes {
		b.t[lane]++
	}
	return b.finish(lanes, fresh, actions)
}

// ready restores the lanes that take their first new step, and reseeds those whose script says so. It charges a
// restore that may replay with all the steps before it, since what a process has cached depends on the cores.
func (b *batch) ready(lanes []int) error {
	var restored, saved []int
	var seeds []uint64
	for _, lane := range lanes {
		e, t := b.playing[lane], b.t[lane]
		e.steps++
		if i := slices.IndexFunc(e.reseeds, func(r formats.Reseed) bool { return r.Step == t }); i >= 0 {
			if restored, seeds = append(restored, lane), append(seeds, e.reseeds[i].Seed); b.live[lane] {
				saved = append(saved, lane)
			}
			if b.live[lane] = true; b.spec.Replay {
				e.steps += int64(t)
			}
		}
	}
	if err := b.save(saved); err != nil || len(restored) == 0 {
		return err
	}
	snapshots := make([][]byte, len(restored))
	for i, lane := range restored {
		snapshots[i] = b.playing[lane].snapshot
	}
	return b.Restore(restored, snapshots, seeds)
}

func (b *batch) save(lanes []int) error {
	if len(lanes) == 0 {
		return nil
	}
	snapshots := make([][]byte, len(lanes))
	err := b.Snapshot(snapshots, lanes)
	for i, lane := range lanes {
		b.playing[lane].snapshot = snapshots[i]
	}
	return err
}

// finish records the lanes whose reset or step was new, and shows all of them.
func (b *batch) finish(lanes, fresh []int, actions []float64) error {
	n, inner := len(b.t), b.Batch.Frame()
	for _, lane := range fresh {
		b.playing[lane].moments = append(b.playing[lane].moments, &moment{
			action: rowOf(actions, n, lane), state: rowOf(inner.State, n, lane), margins: rowOf(inner.Margins, n, lane),
			mask: rowOf(inner.Mask, n, lane), labels: inner.Labels[lane], reward: inner.Reward[lane],
			terminated: inner.Terminated[lane], truncated: inner.Truncated[lane], faulted: inner.Faulted[lane],
		})
	}
	var saved []int
	for _, lane := range lanes {
		e, f := b.playing[lane], b.frame
		m, cut := e.moments[b.t[lane]], e.actions != nil && b.t[lane] == len(e.actions)
		copy(product.Row(f.State, n, lane), m.state)
		copy(product.Row(f.Margins, n, lane), m.margins)
		copy(product.Row(f.Mask, n, lane), m.mask)
		f.Labels[lane], f.Reward[lane], f.Faulted[lane] = m.labels, m.reward, m.faulted
		if f.Terminated[lane], f.Truncated[lane] = m.terminated, m.truncated || cut && !m.terminated; cut && e.saves {
			saved = append(saved, lane)
		}
	}
	return b.save(saved)
}

func rowOf[T any](table []T, n, lane int) []T { return slices.Clone(product.Row(table, n, lane)) }
