package eval_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/pool"
	"parmod/internal/env"
	"parmod/internal/product"
	"parmod/internal/train"
	"parmod/internal/train/eval"
	"parmod/internal/train/traintest"
)

// Episodes on the grid can succeed, be lost on c, or run out of time.
const task = "!c U (a & X(!c U (b & X(!c U a))))"

func novice(t *testing.T, source env.Source) *formats.Policy {
	plan := traintest.Plan(t, task, source, "algo=ppo")
	c := train.NewCoordinator(plan, train.NewLocalExecutor(plan, nil), nil)
	traintest.Must(traintest.Round(c))
	return c.Policy()
}

func tested(t *testing.T, p *formats.Policy, source env.Source, workers *pool.Pool, trial eval.Trial) (*formats.Evaluation, [][]formats.TraceRow) {
	var file bytes.Buffer
	trace := formats.NewTraceWriter(&file, nil)
	trial.Actors = p.Actors
	result := traintest.Must(traintest.Must(eval.ForPolicy(p, source, workers)).Test(trial, trace))
	if err := trace.Flush(); err != nil {
		t.Fatal(err)
	}
	episodes := make([][]formats.TraceRow, trial.Episodes)
	for _, row := range traintest.Must(formats.ReadTrace("trace", file.Bytes())) {
		episodes[row.Episode] = append(episodes[row.Episode], row)
	}
	return result, episodes
}

// byDefinition works out an evaluation from the labels alone, with no automaton.
func byDefinition(episodes [][]formats.TraceRow) *formats.Evaluation {
	rho := []float64{100. / 3, 100. / 2, 100, 100} // C/(N - rank) before each of the three visits, and C after
	e := &formats.Evaluation{Episodes: len(episodes), FailuresByPhase: make([]int, 3)}
	n, successes, lengths, paths := float64(len(episodes)), 0.0, 0.0, map[string]bool{}
	for _, rows := range episodes {
		visits, path, last := 0, "", rows[len(rows)-1]
		for _, row := range rows {
			path += fmt.Sprint(row.State)
			if slices.Contains(row.Labels, []string{"a", "b", "a"}[visits]) {
				if visits++; visits == 3 || !row.Terminated {
					e.Progress += (rho[visits] - rho[visits-1]) / n
				} else {
					visits-- // a step into failure counts 0
				}
			}
			if row.Reward != nil {
				e.MeanReturn += *row.Reward / n
			}
		}
		paths[path] = true
		switch {
		case visits == 3:
			successes, lengths = successes+1, lengths+float64(len(rows)-1)
			continue
		case last.Terminated:
			e.FailuresByCause.Terminated++
		case slices.Contains(last.Labels, "c"):
			e.FailuresByCause.Violated++
		case last.T == 12:
			e.FailuresByCause.Timeout++
		}
		e.FailuresByPhase[visits]++
	}
	e.SuccessRate, e.MeanLength, e.DistinctEpisodes = successes/n, new(lengths/successes), len(paths)
	return e
}

func TestEveryFigureMatchesItsDefinition(t *testing.T) {
	// The corner below b ends the episode, and each step to the right of b pays.
	source := traintest.Alter(traintest.Grid)
	source.After = func(f *env.Frame) {
		for lane := range f.Labels {
			x, y := f.State[2*lane], f.State[2*lane+1]
			f.Terminated[lane], f.Reward[lane] = x == 0 && y == 0, x
		}
	}
	got, episodes := tested(t, novice(t, source), source, nil, eval.Trial{Episodes: 1500, Seed: 1, Sample: true})
	want := byDefinition(episodes)
	if c := want.FailuresByCause; want.SuccessRate == 0 || min(c.Terminated, c.Violated, c.Timeout, slices.Min(want.FailuresByPhase)) == 0 {
		t.Fatalf("some way to end never comes up: %+v", want)
	}
	// With so many episodes, the bounds are about the shares from which the observed one lies z standard errors away.
	for i, p := range got.SuccessInterval {
		if z := (p - want.SuccessRate) / math.Sqrt(p*(1-p)/1500); math.Abs(z-[]float64{-1.96, 1.96}[i]) > 0.3 {
			t.Errorf("the bound %v lies %v standard errors away", p, z)
		}
	}
	if math.Abs(got.Progress-want.Progress) < 1e-8 && math.Abs(got.MeanReturn-want.MeanReturn) < 1e-8 {
		want.Progress, want.MeanReturn = got.Progress, got.MeanReturn
	}
	if want.SuccessInterval = got.SuccessInterval; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %s\nwant %s", traintest.Must(json.Marshal(got)), traintest.Must(json.Marshal(want)))
	}
}

// At each bound, a count as far out as the one seen has a chance of 2.5%.
func TestIntervals(t *testing.T) {
	for _, c := range []struct {
		successes, episodes, distinct int
		want                          [2]float64
	}{
		{81, 263, 263, [2]float64{0.2527, 0.3677}},
		{0, 20, 20, [2]float64{0, 0.1685}},
		{1, 29, 2, [2]float64{0.0008, 0.1777}},
		{1, 29, 1, [2]float64{0.0008, 0.1777}}, // the states are alike, but the outcomes show chance
		{200, 200, 1, [2]float64{0.025, 1}},
	} {
		tally := eval.NewTally(&product.Task{Ranks: &formats.Ranks{N: 1}})
		for i := range c.episodes {
			e := eval.Episode{Outcome: product.TimedOut, Hash: uint64(i % c.distinct)}
			if i < c.successes {
				e.Outcome = product.Accepted
			}
			tally.Add([]eval.Episode{e})
		}
		if got := tally.Evaluation().SuccessInterval; got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestEpisodesDependOnTheSeedAlone(t *testing.T) {
	source, workers := traintest.Scene(traintest.Grid), pool.New(3)
	defer workers.Close()
	policy := novice(t, source)
	episodes := func(workers *pool.Pool, trial eval.Trial) [][]formats.TraceRow {
		_, episodes := tested(t, policy, source, workers, trial)
		return episodes
	}
	many, sampled := episodes(nil, eval.Trial{Episodes: 300, Seed: 1}), eval.Trial{Episodes: 300, Sample: true}
	if !reflect.DeepEqual(episodes(workers, eval.Trial{Episodes: 7, Seed: 1}), many[:7]) {
		t.Error("greedy episodes depend on how many there are")
	}
	if !reflect.DeepEqual(episodes(workers, sampled), episodes(nil, sampled)) {
		t.Error("sampled episodes depend on the cores")
	}
	seeds := map[uint64]bool{}
	for _, rows := range append(many, episodes(nil, eval.Trial{Episodes: 300, Seed: 2})...) {
		seeds[*rows[0].Seed] = true
	}
	if len(seeds) != 600 {
		t.Errorf("600 episodes have %d seeds", len(seeds))
	}
}

func TestAPolicyThatDoesNotFitIsRefused(t *testing.T) {
	source := traintest.Alter(traintest.Grid)
	for want, spoil := range map[string]func(*formats.Policy){
		"one of 5 choices":    func(p *formats.Policy) { p.Action.Choices = 5 },
		"sees 1 state":        func(p *formats.Policy) { p.Observation.Scale = p.Observation.Scale[:1] },
		"code of 65536":       func(p *formats.Policy) { p.Observation.CodeSize = formats.MaxLayerSize },
		"the policy's scene":  func(p *formats.Policy) { p.Observation.View = formats.ViewRelative },
		`the task uses "red"`: func(p *formats.Policy) { p.Ranks = *traintest.Ranks("F red", 1) },
	} {
		policy := novice(t, source)
		spoil(policy)
		if _, err := eval.ForPolicy(policy, source, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
