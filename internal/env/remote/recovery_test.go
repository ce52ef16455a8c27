//go:build unix

package remote

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/replay"
)

// cursed says in which states of the cheetah a flaky peer fails: in one of about 128.
func cursed(state []float64) bool { return math.Float64bits(state[1])>>8%128 == 0 }

// flaky returns a quirk that fails for entry i of a reply, whenever that is cursed.
func flaky(fail func(r *formats.EnvReply, i int)) func(*exchange) {
	return func(e *exchange) {
		for i := range e.reply.Labels {
			if e.Op != formats.EnvSnapshot && cursed(env.Row(e.reply.State, i, 18)) {
				fail(&e.reply, i)
			}
		}
	}
}

var flakyQuirks = map[string]func(*exchange){
	"flaky crash":  flaky(func(*formats.EnvReply, int) { os.Exit(7) }),
	"flaky error":  flaky(func(r *formats.EnvReply, _ int) { r.Error = "out of fuel" }),
	"flaky state":  flaky(func(r *formats.EnvReply, i int) { r.State[18*i] = math.NaN() }),
	"flaky margin": flaky(func(r *formats.EnvReply, i int) { r.Margins[5*i] = math.NaN() }),
	"flaky reward": flaky(func(r *formats.EnvReply, i int) { r.Reward[i] = math.Inf(1) }),
	"flaky lane": flaky(func(r *formats.EnvReply, i int) {
		r.Faults = append(r.Faults, make([]string, len(r.Labels)-len(r.Faults))...)
		r.Faults[i] = "out of fuel"
	}),
	"flaky bare": func(e *exchange) {
		flaky(func(*formats.EnvReply, int) { os.Exit(7) })(e)
		e.description.Snapshots, e.description.Shortcuts, e.reply.Snapshots = false, false, nil
	},
	"shares": func(e *exchange) {
		if e.description.ChecksLanes = true; e.Op == formats.EnvCheckLanes {
			e.reply = formats.EnvReply{Disturbance: "they share a cheetah"}
		}
		if slices.ContainsFunc(e.Lanes, func(lane int) bool { return lane > 0 }) {
			os.Exit(7)
		}
	},
}

func init() {
	for name, quirk := range flakyQuirks {
		quirks[name] = quirk
	}
}

// A log collects what a sturdy program says.
type log struct {
	sync.Mutex
	strings.Builder
}

func (l *log) printf(format string, args ...any) {
	l.Lock()
	defer l.Unlock()
	fmt.Fprintf(l, format+"\n", args...)
}

// shadow plays two batches alike, and returns the seeds of the episodes that reach a cursed state in the first.
// If the second is flaky just those must fail there, and all else must be the same.
func shadow(here, there env.Batch, seed uint64, isFlaky bool) (lost []uint64, err error) {
	lanes := len(here.Frame().Labels)
	all, seeds, actions := make([]int, lanes), make([]uint64, lanes), make([]float64, 6*lanes)
	both := func(do func(env.Batch) error) { err = errors.Join(err, do(here), do(there)) }
	for lane := range all {
		all[lane], seeds[lane] = lane, seed+uint64(lane)
	}
	both(func(b env.Batch) error { return b.Reset(all, seeds) })
	for step := 0; step < 50 && err == nil; step++ {
		for lane := 0; lane < lanes && err == nil; lane++ {
			want := env.Row(here.Frame().State, lane, 18)
			fails := isFlaky && cursed(want)
			if got := there.Frame(); got.Faulted[lane] != fails || !fails && !slices.Equal(env.Row(got.State, lane, 18), want) {
				return nil, fmt.Errorf("lane %d differs at step %d", lane, step)
			}
			if fails {
				lost, seeds[lane] = append(lost, seeds[lane]), seeds[lane]+10
				both(func(b env.Batch) error { return b.Reset(all[lane:lane+1], seeds[lane:lane+1]) })
				lane--
			}
		}
		if step%20 == 10 {
			both(func(b env.Batch) error {
				snapshots := make([][]byte, lanes)
				return errors.Join(b.Snapshot(snapshots, all), b.Restore(all, snapshots, nil))
			})
		}
		actions[step%len(actions)] = math.Sin(float64(step))
		both(func(b env.Batch) error { return b.Step(all, actions) })
	}
	return lost, err
}

func TestAFaultCostsOneEpisodeAndTheOthersGoOnExactly(t *testing.T) {
	for quirk := range flakyQuirks {
		t.Run(quirk, func(t *testing.T) {
			t.Parallel()
			var said log
			p := start(t, peer(quirk), Processes(1), Sturdy(said.printf))
			var users sync.WaitGroup
			var lost [2][]uint64
			for i := range lost {
				here, _ := cheetah().Open(4)
				there, _ := replay.Wrap(p).Open(4)
				users.Go(func() {
					var err error
					if lost[i], err = shadow(here, there, uint64(1000*(i+1)), quirk != "shares"); err != nil {
						t.Error(err)
					}
				})
			}
			users.Wait()
			seeds := slices.Concat(lost[:]...)
			if quirk == "shares" {
				if notes := strings.Join(p.Spec().Notes, ""); !strings.Contains(notes, "share a cheetah") || len(p.children) != 8 {
					t.Errorf("%d processes ran, with the notes %q", len(p.children), notes)
				}
			} else if len(seeds) < 2 {
				t.Errorf("only the seeds %v were cursed", seeds)
			}
			if lines := strings.Count(said.String(), "\n"); lines != len(seeds) {
				t.Errorf("the seeds %v were lost, and the log is\n%s", seeds, &said)
			}
		})
	}
}

func TestAFaultIsLoggedAndTheLaneStaysLostUntilItIsReset(t *testing.T) {
	t.Parallel()
	var said log
	b, err := start(t, peer("dies"), Sturdy(said.printf)).Open(1)
	actions, snapshot := make([]float64, 6), make([][]byte, 1)
	err = errors.Join(err, b.Reset(onlyLane, []uint64{42}), b.Step(onlyLane, actions), b.Step(onlyLane, actions), b.Snapshot(snapshot, onlyLane))
	want := `a fault at step 1 of the episode with seed 42: the environment ended before it answered "step" (exit status 7)` + "\n"
	if err != nil || !b.Frame().Faulted[0] || said.String() != want {
		t.Fatalf("got %v, %+v and the log %q", err, b.Frame(), &said)
	}
	if err := b.Reset(onlyLane, []uint64{1}); err != nil || b.Frame().Faulted[0] || b.Frame().Truncated[0] {
		t.Fatalf("after a reset: %v, %+v", err, b.Frame())
	}
	if err := b.Restore(onlyLane, snapshot, nil); err != nil || !b.Frame().Faulted[0] {
		t.Fatalf("after a restore: %v, %+v", err, b.Frame())
	}
}

func TestAKilledProcessCostsOnlyEpisodesThatDoNotRepeat(t *testing.T) {
	for quirk, lost := range map[string]bool{"": false, "unseeded": true} {
		t.Run(quirk, func(t *testing.T) {
			t.Parallel()
			var said log
			p := start(t, peer(quirk), Sturdy(said.printf))
			b, all := open(t, p, 2)
			err := b.Step(all, make([]float64, 12))
			p.children[0].kill()
			if err = errors.Join(err, b.Step(all, make([]float64, 12))); err != nil || !slices.Equal(b.Frame().Faulted, []bool{lost, lost}) {
				t.Errorf("got %v and %v", err, b.Frame().Faulted)
			}
			if !strings.Contains(said.String(), "did not recur") {
				t.Errorf("the log is %q", &said)
			}
		})
	}
}

func TestAProgramThatNeverWorksIsAnErrorAtOnce(t *testing.T) {
	for quirk, want := range map[string]string{"dies": "exit status 7", "refuses": "out of fuel", "prints": "stepping"} {
		t.Run(quirk, func(t *testing.T) {
			t.Parallel()
			b, all := open(t, start(t, peer(quirk), Sturdy(new(log).printf)), 4)
			_ = expectError(t, b.Step(all, make([]float64, 24)), fault.StatusFailure, want)
		})
	}
}

func TestFaultsAreFrequentAtOverOneInAHundredSteps(t *testing.T) {
	why := &loss{err: fault.Failure("out of fuel")}
	for gap, frequent := range map[int]bool{6000: false, 101: false, 90: true, 2: true} {
		var stopped, failed error
		strict, gentle := ledger{log: new(log).printf}, ledger{log: new(log).printf, stop: func(err error) { stopped = err }}
		for range 1000 {
			strict.credit(1, gap)
			gentle.credit(1, gap)
			if failed = strict.charge("", why); gentle.charge("", why) != nil {
				t.Fatal("the tool was given no time to stop")
			}
		}
		if (failed != nil) != frequent || (stopped != nil) != frequent || frequent && !strings.HasPrefix(stopped.Error(), "out of fuel") {
			t.Errorf("at one in %d steps: %v, and %v", gap, failed, stopped)
		}
	}
}

func TestAHangEndsWithTheTool(t *testing.T) {
	t.Parallel()
	ctx, end := context.WithCancelCause(t.Context())
	b, all := open(t, start(t, peer("hangs"), Sturdy(new(log).printf), Ending(ctx), Timeout(0)), 2)
	time.AfterFunc(time.Second/10, func() { end(&fault.Error{Status: fault.StatusTerminated, Err: errors.New("terminated")}) })
	_ = expectError(t, b.Step(all, make([]float64, 12)), fault.StatusTerminated, "terminated")
}

func TestAValueOutOfItsSpaceIsNamedOnce(t *testing.T) {
	t.Parallel()
	var said log
	p := start(t, peer("corridor strays"), Sturdy(said.printf))
	b, all := open(t, p, 1)
	actions := make([]float64, p.Spec().Size())
	err := errors.Join(b.Step(all, actions), b.Step(all, actions))
	if err != nil || strings.Count(said.String(), "gave cell the value 10, but it is a category from 0 to 2") != 1 {
		t.Errorf("got %v and the log %q", err, &said)
	}
}
