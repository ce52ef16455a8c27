//go:build interop

package interop

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/space"
	"parmod/internal/logic/phase"
	"parmod/internal/product"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/train/config"
)

// A moment is what a scripted environment shows after a reset or a step.
type moment struct {
	Margins    map[string]float64
	Reward     float64
	Terminated bool
}

// A wrapperStep is what TaskWrapper makes of a step.
type wrapperStep struct {
	Q               int
	Reward          float64
	Final, TimedOut bool
}

const wrapperHorizon, wrapperReach = 12, 0.7

func TestTheTaskWrapperPaysWhatTrainingPays(t *testing.T) {
	for formula, settings := range map[string]map[string]any{
		"F(a & F(b | c)) & G !d":                {},
		"F(a & X(!d U (b & X(!d U c))))":        {},
		"F((a | b) & X F(c & !a)) & G(d -> !a)": {"shaping": "linear", "favour": 0.3, "env_reward": 2, "penalty": 7},
		"G(a -> F b) & F(c & X F d)":            {"shaping": "paper", "gamma": 0.9, "guide": 40},
		"F(a & F b) & G(c -> F a) & G !d":       {"accept": "end"},
		"F(a & X(!d U (b & X(!d U a))))":        {"accept": "again", "accept_terminated": true},
		"G(a -> X !a) & G(b -> F c)":            {"accept": "end", "accept_terminated": true, "shaping": "linear"},
	} {
		t.Run(formula, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			shell(t, dir, "ltlf2dfa -f '"+formula+"' | tpc >ranks.json")
			ranks := readIn(t, dir, "ranks.json", formats.ReadRanks)
			accept, _ := settings["accept"].(string)
			ranks, err := phase.UnderRule(ranks, formats.Rule{Accept: cmp.Or(accept, "first"), AcceptTerminated: settings["accept_terminated"] == true})
			must(t, err)
			task, err := product.Bind(ranks, &env.Spec{Actions: space.Discrete(2), Propositions: ranks.DFA.Propositions, Horizon: wrapperHorizon})
			must(t, err)
			keywords, layers := map[string]any{"horizon": wrapperHorizon, "reach": wrapperReach}, []config.Layer{}
			for key, value := range settings {
				keywords[key], layers = value, append(layers, config.Set(fmt.Sprint(key, "=", value)))
			}
			c, err := config.Resolve(config.Facts{Spec: task.Spec, Stages: task.Stages()}, layers...)
			must(t, err)
			reach := []float64{wrapperReach, wrapperReach, wrapperReach, wrapperReach}
			episodes, want := playAtRandom(task, product.NewRewards(task, c.RewardSettings, float64(c.Gamma), reach))

			var got []wrapperStep
			askPython(t, "task_wrapper.py", formula, map[string]any{"keywords": keywords, "episodes": episodes}, &got)
			if len(got) != len(want) {
				t.Fatalf("%d steps, not %d", len(got), len(want))
			}
			for i, step := range got {
				if math.Abs(step.Reward-want[i].Reward) < 1e-5 {
					step.Reward = want[i].Reward
				}
				if step != want[i] {
					t.Fatalf("step %d: the wrapper gives %+v, and training %+v", i, step, want[i])
				}
			}
		})
	}
}

// playAtRandom returns episodes of random margins, and what training makes of each step.
func playAtRandom(task *product.Task, rewards *product.Rewards) (episodes [][]moment, steps []wrapperStep) {
	random := rng.New(1)
	draw := func() (m moment, margins []float64, labels env.Labels) {
		m = moment{map[string]float64{}, random.NormFloat64(), random.IntN(20) == 0}
		for i, name := range task.Spec.Propositions {
			m.Margins[name] = 3 * (random.NormFloat64() - 1)
			if margins = append(margins, m.Margins[name]); margins[i] >= 0 {
				labels |= 1 << i
			}
		}
		return m, margins, labels
	}
	for range 500 {
		m, before, labels := draw()
		episode, q := []moment{m}, task.Resume(task.Start(labels))
		for running := task.Rank[q] >= 0; running; {
			m, after, labels := draw()
			step := &product.Transition{From: q, To: task.Step(q, labels), Before: before, After: after, EnvReward: m.Reward}
			switch {
			case task.Rank[step.To] == product.Accepting && (!task.IsLap(step.To) || m.Terminated && task.Ranks.AcceptTerminated):
				step.Outcome = product.Accepted
			case m.Terminated:
				step.Outcome = product.Terminated
			case task.Rank[step.To] == product.Error:
				step.Outcome = product.Violated
			case len(episode) == wrapperHorizon:
				step.Outcome = product.TimedOut
			}
			steps = append(steps, wrapperStep{task.Resume(step.To), float64(rewards.For(step)), step.Outcome.Final(), step.Outcome == product.TimedOut})
			episode, q, before, running = append(episode, m), task.Resume(step.To), after, step.Outcome == product.Running
		}
		episodes = append(episodes, episode)
	}
	return episodes, steps
}

// The new virtual environment borrows Gymnasium and the rest from that of the tests, and so fetches nothing.
func TestTheReadmesExampleRunsFromTheWheel(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(testfiles.Project(t, "README.md"))
	must(t, err)
	dir, example := t.TempDir(), regexp.MustCompile("(?s)```python\n(import gymnasium\n.*?)```").FindSubmatch(page)[1]
	if lines := strings.Count(string(example), "\n"); lines > 15 {
		t.Errorf("the example has %d lines", lines)
	}
	must(t, os.WriteFile(filepath.Join(dir, "example.py"), example, 0o600))
	out := shell(t, dir, `
		unset PYTHONPATH
		export PIP_NO_INDEX=1 PIP_NO_BUILD_ISOLATION=0 # which, to pip, means no isolation
		make -sC "$PROJECT" wheel DIST="$PWD" PYTHON="$PARMOD_PYTHON" PLATFORMS="$(go env GOOS)-$(go env GOARCH)"
		"$PARMOD_PYTHON" -m venv --without-pip 'a venv'
		printf '#!/bin/sh\necho theirs\n' >'a venv/bin/ltlf2dfa' && chmod +x 'a venv/bin/ltlf2dfa'
		"$PARMOD_PYTHON" -m pip --python 'a venv/bin/python' install --quiet --no-deps ./*.whl
		site='import sysconfig; print(sysconfig.get_path("purelib"))'
		"$PARMOD_PYTHON" -c "$site" >"$('a venv/bin/python' -c "$site")/borrowed.pth"

		PATH=/nowhere 'a venv/bin/python' example.py
		PATH="$PWD/a venv/bin"
		ltlf2dfa
		for tool in parmod-ltlf2dfa tpc parmod-train parmod-eval envsim parmod-gym parmod-video; do $tool --version >/dev/null; done`)
	if out != "accepted: True\ntheirs\n" {
		t.Errorf("it prints %q", out)
	}
}

func TestTheNotebookRuns(t *testing.T) {
	t.Parallel()
	shell(t, t.TempDir(), `
		cp "$PROJECT/examples/notebook.ipynb" .
		IPYTHONDIR=$PWD JUPYTER_DATA_DIR=$PWD "$PARMOD_PYTHON" -m jupyter execute notebook.ipynb
		[ -s lake.gif ] && [ -s lake.onnx ]`)
}
