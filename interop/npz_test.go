//go:build interop

package interop

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"parmod/formats"
)

type npyArray struct {
	Type    string
	Entries []any
}

// datasetOf returns the entries that the arrays of a trace should have, as JSON would give them.
func datasetOf(trace []formats.TraceRow, labelNames []any, horizon int) map[string][]any {
	arrays := map[string][]any{}
	add := func(name string, entry any) { arrays[name] = append(arrays[name], entry) }
	numbers := func(name string, values ...float64) {
		for _, x := range values {
			add(name, float64(float32(x)))
		}
	}
	for i, row := range trace {
		if row.T == 0 {
			continue
		}
		for prefix, moment := range map[string]formats.TraceRow{"": trace[i-1], "next_": row} {
			numbers(prefix+"observations", moment.State...)
			numbers(prefix+"dfa_states", float64(*moment.Q))
			for _, name := range labelNames {
				add(prefix+"labels", slices.Contains(moment.Labels, name.(string)))
			}
		}
		if row.Reward == nil {
			row.Reward = new(0.0)
		}
		numbers("actions", row.Action...)
		numbers("rewards", *row.Reward)
		numbers("episodes", float64(row.Episode))
		over := row.Accepted || row.Terminated || row.Phase == nil
		add("terminals", over)
		add("timeouts", !over && row.T == horizon)
		add("accepted", row.Accepted)
	}
	return arrays
}

func TestNumPyReadsWeightsAndEpisodes(t *testing.T) {
	const horizon = 30
	for name, c := range map[string]struct {
		formula, env, flags, actions string
		sometimes                    []string // arrays that are not all zeros
	}{
		"table":    {"!plant U coffee", "office:noise=0.1,", "--algo q --steps 5e4", "int64 (%d,)", []string{"terminals", "accepted", "next_labels"}},
		"network":  {"F(red & X F blue)", "waterworld:", "--observe raw --steps 3e3", "float32 (%d, 2)", []string{"actions"}},
		"rewarded": {"F(up & X F down)", "pendulum:", "--algo sac --steps 1e3", "float32 (%d, 1)", []string{"rewards", "timeouts"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			shell(t, dir, fmt.Sprintf(`ltlf2dfa -f '%s' | tpc -n 2 | parmod-train --workers 1 -o run --env %shorizon=%d %s || [ $? = 3 ]
				parmod-eval run --episodes 9 --seed 4 --sample=false --trace trace.jsonl --observations
				parmod-eval export run --episodes 9 --seed 4 --sample=false --episodes-npz episodes.npz --npz weights.npz`, c.formula, c.env, horizon, c.flags))
			trace := readIn(t, dir, "trace.jsonl", formats.ReadTrace)
			var arrays map[string]npyArray
			askPython(t, "read_npz.py", filepath.Join(dir, "episodes.npz"), nil, &arrays)
			for name, want := range datasetOf(trace, arrays["label_names"].Entries, horizon) {
				if !slices.Equal(arrays[name].Entries, want) {
					t.Errorf("%s is %v, and the trace has %v", name, arrays[name].Entries, want)
				}
			}
			steps := len(trace) - 9
			for name, want := range map[string]string{
				"actions": c.actions, "rewards": "float32 (%d,)", "terminals": "bool (%d,)", "dfa_states": "int64 (%d,)",
				"next_observations": fmt.Sprintf("float32 (%%d, %d)", len(arrays["observation_names"].Entries)),
			} {
				if want = fmt.Sprintf(want, steps); arrays[name].Type != want {
					t.Errorf("%s is %s, not %s", name, arrays[name].Type, want)
				}
			}
			for _, name := range c.sometimes {
				if !slices.ContainsFunc(arrays[name].Entries, func(x any) bool { return x != false && x != 0.0 }) {
					t.Errorf("%s is all zeros, which shows little", name)
				}
			}

			var questions []formats.TraceRow
			var want, got [][]float64
			for i, next := range trace[1:] {
				if next.T > 0 {
					questions, want = append(questions, trace[i]), append(want, next.Action)
				}
			}
			askPython(t, "numpy_policy.py", filepath.Join(dir, "weights.npz"), questions, &got)
			if !floats.EqualApprox(slices.Concat(got...), slices.Concat(want...), 1e-5) {
				t.Errorf("NumPy acts by %v, and the trace by %v", got, want)
			}
		})
	}
}
