package display

import (
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/cli/command"
)

func row(seconds float64, phases int) *formats.Metrics {
	m := &formats.Metrics{Steps: int64(5e6 + 2000*seconds), Seconds: seconds, Episodes: 5, SuccessRate: 0.4, Progress: 25}
	for rank := range phases {
		m.Phases = append(m.Phases, formats.PhaseMetrics{Rank: rank, Status: "training", Steps: int64(1000 * seconds), ExitRate: 0.5})
	}
	return m
}

func TestALogGetsAPlainLineNowAndThen(t *testing.T) {
	var out strings.Builder
	d := &Display{out: &out}
	for _, seconds := range []float64{10, 11, 12, 13} {
		d.Show(row(seconds, 2))
	}
	if d.Close(); out.String() != "parmod-train: 12.0 s, 5.02M steps (2k/s): success 40% in 5 episodes; trend ▃▃▃\n" {
		t.Errorf("got %q", out.String())
	}
}

func TestATerminalGetsATableThatFitsAndIsRedrawnInPlace(t *testing.T) {
	var out strings.Builder
	d := &Display{out: &out, size: func() (int, int) { return 56, 6 }}
	d.Show(row(1, 9))
	d.Show(row(2, 9))
	out.Reset()
	d.Show(row(2.05, 9))
	d.Close()
	want := "\x1b[5A" + `
2.0 s, 5M steps (2k/s): success 40% in 5 episodes
trend ▃▃▃
phase  state       steps  steps/s  success
    0  training    2.05k       1k   50% ██████████·····
  and 8 more` + "\x1b[K\n\x1b[J"
	if got := strings.NewReplacer("\x1b[K\n\r", "\n", "\r", "\n").Replace(out.String()); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARedrawLeavesANoteStanding(t *testing.T) {
	var out strings.Builder
	d := &Display{out: &out, size: func() (int, int) { return 80, 24 }}
	d.Show(row(1, 1))
	d.Show(row(2, 1))
	command.Note(cli.NewContext(cli.NewApp(), nil, nil), "a fault")
	for i, goesUp := range []bool{false, true} {
		out.Reset()
		if d.Show(row(float64(3+i), 1)); strings.HasPrefix(out.String(), "\x1b[4A") != goesUp {
			t.Errorf("redraw %d after the note is %q", i+1, out.String())
		}
	}
}

func TestRequirementsAreShownByNameWithTheBestAndTheBudget(t *testing.T) {
	var log, screen strings.Builder
	for _, d := range []*Display{{out: &log}, {out: &screen, size: func() (int, int) { return 80, 24 }}} {
		d.Budget.Steps = 6e6
		for i, rate := range []float64{0, 1} {
			m := row(float64(1+2*i), 1)
			m.SuccessRate, m.ReturnWeight, m.Best = rate, 1, &formats.BestMetrics{SuccessRate: 0.99, MeanReturn: -6.25}
			m.Requirements = []formats.RequirementResult{{Name: "speed", SuccessRate: 1, WorstMargin: 2}, {Name: "recover", SuccessRate: 0.5, WorstMargin: -1.5}}
			d.Show(m)
		}
	}
	const outlook = "best 99% at return -6.25, trend ▁█, 994k steps left"
	if !strings.HasSuffix(log.String(), "; weakest: recover 50%; "+outlook+"\n") {
		t.Errorf("the log has %q", log.String())
	}
	if got := screen.String(); !strings.Contains(got, outlook) || !strings.Contains(got, "recover              -1.5   50% ██████████·") {
		t.Errorf("the screen has %q", got)
	}
}

func TestCount(t *testing.T) {
	for n, want := range map[float64]string{0: "0", 999: "999", 12345: "12.3k", 999_499: "999k", 999_500: "1M", 2.5e9: "2.5G"} {
		if got := Count(n); got != want {
			t.Errorf("%v: got %s, want %s", n, got, want)
		}
	}
}

func TestTheOutcomeSaysWhatTheTestOfThePolicyFound(t *testing.T) {
	for want, s := range map[string]formats.Summary{
		"; best policy: success 100%, length 5.0, in 1 fresh episode":   {Episodes: 1, SuccessRate: 1, MeanLength: new(5.0)},
		"; best policy: success 99%, length 5.0, in 200 fresh episodes": {Episodes: 200, SuccessRate: 0.995, MeanLength: new(5.0)},
		"; best policy: success 0%, in 32 fresh episodes":               {Episodes: 32},
		"; best policy: return 10.0, in 32 fresh episodes":              {Episodes: 32, MeanReturn: 10},
		", and 2k replayed; there was no time to test the policy":       {SuccessRate: 1, ReplayedSteps: 2000},
	} {
		if got := Outcome(&s, false); !strings.HasSuffix(got, want) {
			t.Errorf("got %q, want it to end in %q", got, want)
		}
	}
}
