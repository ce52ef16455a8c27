//go:build interop

package interop

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"parmod/internal/cli/command"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/condition"
	"parmod/internal/env/remote"
	"parmod/internal/env/worlds/halfcheetah"
	"parmod/internal/testutil/testfiles"
)

// must fails the test with an error as a tool would print it.
func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		var report strings.Builder
		command.Report(&report, "test", err)
		t.Fatal(&report)
	}
}

// openLane returns a program's spec, and a batch of one lane.
func openLane(t *testing.T, command string) (*env.Spec, env.Batch) {
	p, err := remote.Start(command)
	must(t, err)
	t.Cleanup(func() { p.Close() })
	b, err := p.Open(1)
	must(t, err)
	return p.Spec(), b
}

var lane = []int{0}

func TestTheBridgeKeepsTheProtocol(t *testing.T) {
	for _, name := range []string{"HalfCheetah-v5", "Ant-v5", "CartPole-v1", "Acrobot-v1", "FrozenLake-v1"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var report strings.Builder
			must(t, remote.Check(&report, "parmod-gym "+name+" --label 'up: s[0] > 0'"))
			if !strings.Contains(report.String(), "a restored lane goes on exactly") {
				t.Errorf("no snapshots:\n%s", &report)
			}
		})
	}
}

// documentedServer returns the command of the server in the manual.
func documentedServer(t *testing.T) string {
	manual, err := os.ReadFile(testfiles.Project(t, "docs/reference/protocol.md"))
	must(t, err)
	source := regexp.MustCompile("(?s)## A whole server.*?```python\n(.*?)```").FindSubmatch(manual)
	python, file := os.Getenv("PARMOD_PYTHON"), filepath.Join(t.TempDir(), "puck.py")
	if source == nil || python == "" {
		t.Fatal("the manual has no server, or PARMOD_PYTHON is not set")
	}
	must(t, os.WriteFile(file, source[1], 0o600))
	return fmt.Sprintf("'%s' '%s'", python, file)
}

func TestTheDocumentedServerKeepsTheProtocol(t *testing.T) {
	must(t, remote.Check(io.Discard, documentedServer(t)))
}

func TestTheCheetahIsGymnasiums(t *testing.T) {
	spec, theirs := openLane(t, "parmod-gym HalfCheetah-v5")
	ours := halfcheetah.New(halfcheetah.DefaultPoints(), halfcheetah.DefaultHorizon)
	want := ours.Spec()
	want.Name, want.Preset, want.Spaces, want.Variables = "HalfCheetah-v5", "", spec.Spaces, spec.Variables
	if !reflect.DeepEqual(*spec, want) {
		t.Errorf("the bridge describes\n%+v, not\n%+v", *spec, want)
	}

	// Actions that are held for a while throw the body about, and onto its back.
	random, f, action, margins := rng.New(1), theirs.Frame(), make([]float64, 6), make([]float64, 5)
	worst, upsideDown := 0.0, 0
	for step := range 10_000 {
		if step%500 == 0 {
			must(t, theirs.Reset(lane, []uint64{uint64(step)}))
		}
		for i := range action {
			if random.IntN(3) == 0 {
				action[i] = float64(random.IntN(3) - 1)
			}
		}
		state := slices.Clone(f.State)
		reward, _ := ours.Step(state, action)
		must(t, theirs.Step(lane, action))
		worst = max(worst, floats.Distance(state, f.State, math.Inf(1)), math.Abs(reward-f.Reward[0]))
		if ours.Label(margins, f.State) != f.Labels[0] || !slices.Equal(margins, f.Margins) {
			t.Fatalf("at x = %v the margins are %v, not %v", f.State[0], f.Margins, margins)
		}
		if math.Cos(state[2]) < 0 {
			upsideDown++
		}
	}
	t.Logf("the worst step is off by %g; %d were upside down", worst, upsideDown)
	if !(worst < 1e-4) || upsideDown == 0 {
		t.Fail()
	}
}

func TestConditionsMeanTheSameInTheBridgeAndInScenes(t *testing.T) {
	sources := []string{
		"-0.5 < c <= 0.5", "not c > 0 or s > 0 and v < 1", "!(c > 0) && s > 0 || v >= 2", "c ≤ s | v ≠ 0 & s == s",
		"-v^2 + 2^-c > -1", "2**c**2 / s - 1 - v < 0", "sqrt(v) < 1", "not sqrt(v) != 1", "c / 0 > 1",
		"abs(atan2(s, c)) < pi / 2", "hypot(sin(v), cos(c)) > min(1, max(s, .5))", "min(c, v) < max(s, 1e-1)",
	}
	command := "parmod-gym Pendulum-v1 --state c,s,v"
	for i, source := range sources {
		command += fmt.Sprintf(" --label 'p%d: %s'", i, source)
	}
	spec, b := openLane(t, command)
	for i, source := range sources {
		judge, err := condition.Compile(source, spec.State)
		must(t, err)
		for seed := range uint64(50) {
			must(t, b.Reset(lane, []uint64{seed}))
			f := b.Frame()
			if holds, margin := judge(f.State); holds != f.Labels[0].Has(i) || math.Abs(margin-f.Margins[i]) > 1e-9 {
				t.Fatalf("%s at %v: the bridge gives %v and %v, not %v and %v", source, f.State, f.Labels[0].Has(i), f.Margins[i], holds, margin)
			}
		}
	}
}
