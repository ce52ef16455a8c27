package eval_test

import (
	"reflect"
	"sync/atomic"
	"testing"

	"parmod/internal/env"
	"parmod/internal/product/plain"
	"parmod/internal/train/eval"
	"parmod/internal/train/traintest"
)

// A spread source claims some processes, and counts the episodes that they begin.
type spread struct {
	*traintest.Altered
	processes int
	begun     atomic.Int64
}

func (s *spread) Processes() int             { return s.processes }
func (s *spread) At(env.Place) env.Source    { return s }
func (s *spread) Plain() (env.Source, error) { return s.Altered, nil }

func (s *spread) Open(lanes int) (env.Batch, error) {
	batch, err := s.Altered.Open(lanes)
	return counted{batch, s}, err
}

type counted struct {
	env.Batch
	source *spread
}

func (b counted) Reset(lanes []int, seeds []uint64) error {
	b.source.begun.Add(int64(len(lanes)))
	return b.Batch.Reset(lanes, seeds)
}

func TestIdleProcessesPlayATestAheadAndChangeNothing(t *testing.T) {
	plan := traintest.Plan(t, task, traintest.Alter(traintest.Grid), "")
	actors := novice(t, plan.Source).Actors
	test := func(processes int) (episodes []eval.Episode, begun []int64) {
		source := &spread{Altered: traintest.Alter(traintest.Grid), processes: processes}
		evaluator := eval.New(plan.Task, plan.Observer, plan.Network, source, nil)
		evaluator.Aside = true
		trial := eval.Trial{Actors: actors, Seed: 1, Sample: true, Check: eval.NewCheck(plain.Start(plan.Task, source, t.Errorf))}
		for _, trial.Episodes = range []int{4, 4, 8, 16} {
			episodes = append(episodes, traintest.Must(evaluator.Run(t.Context(), trial))...)
			begun, trial.First = append(begun, source.begun.Load()), len(episodes)
		}
		return episodes, begun
	}
	alone, begunAlone := test(1)
	ahead, begunAhead := test(12)
	if !reflect.DeepEqual(alone, ahead) {
		t.Error("the episodes depend on the processes")
	}
	if got, want := [][]int64{begunAlone, begunAhead}, [][]int64{{4, 8, 16, 32}, {12, 12, 24, 36}}; !reflect.DeepEqual(got, want) {
		t.Errorf("episodes begun after each part: got %v, want %v", got, want)
	}
}
