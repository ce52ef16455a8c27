//go:build unix

package remote

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

func start(t testing.TB, command string, options ...Option) *Program {
	t.Helper()
	p, err := Start(command, options...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.Close() })
	return p
}

// open returns a batch whose lanes have all been reset, and a list of them.
func open(t testing.TB, source env.Source, lanes int) (b env.Batch, all []int) {
	t.Helper()
	b, err := source.Open(lanes)
	if err != nil {
		t.Fatal(err)
	}
	for lane := range lanes {
		all = append(all, lane)
	}
	if err := b.Reset(all, make([]uint64, lanes)); err != nil {
		t.Fatal(err)
	}
	return b, all
}

// randomUse does something to some lanes of a batch, and returns any snapshots that it took.
func randomUse(b env.Batch, seed uint64) ([][]byte, error) {
	random, size := rng.New(seed), len(b.Frame().Labels)
	lanes := random.Perm(size)[:random.IntN(size+1)]
	seeds, actions, snapshots := make([]uint64, len(lanes)), make([]float64, 6*size), make([][]byte, len(lanes))
	for i := range seeds {
		seeds[i] = random.Uint64()
	}
	for i := range actions {
		actions[i] = random.NormFloat64() // some are out of range
	}
	switch random.IntN(8) {
	case 0:
		return nil, b.Reset(lanes, seeds)
	case 1:
		seeds = nil
		fallthrough
	case 2:
		err := b.Snapshot(snapshots, lanes)
		slices.Reverse(lanes)
		return snapshots, errors.Join(err, b.Restore(lanes, snapshots, seeds))
	}
	return nil, b.Step(lanes, actions)
}

func TestBatchesInUseAtOnceGiveTheBitsOfTheSimulator(t *testing.T) {
	local, p := cheetah(), start(t, peer(""), Processes(2))
	local.Spec().Preset = "" // the scene gives it
	if !reflect.DeepEqual(p.Spec(), local.Spec()) || !bytes.Equal(p.Scene(), local.Scene()) {
		t.Fatalf("got %+v and %s", p.Spec(), p.Scene())
	}
	var users sync.WaitGroup
	for _, lanes := range []int{1, 3, 8, 5, 600} { // a reply of the last is larger than a pipe
		here, _ := open(t, local, lanes)
		there, _ := open(t, p, lanes)
		users.Go(func() {
			for seed := range uint64(40) {
				want, errHere := randomUse(here, seed)
				got, errThere := randomUse(there, seed)
				if err := errors.Join(errHere, errThere); err != nil || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(there.Frame(), here.Frame()) {
					t.Errorf("%d lanes differ at use %d: %v", lanes, seed, err)
					return
				}
			}
		})
	}
	users.Wait()
	if len(p.children) != 2 {
		t.Errorf("%d processes ran", len(p.children))
	}
}

func TestOptionalPartsAreFilledIn(t *testing.T) {
	p := start(t, peer("minimal"))
	b, all := open(t, p, 1)
	if err := b.Step(all, make([]float64, 6)); err != nil {
		t.Fatal(err)
	}
	if f := b.Frame(); !slices.Equal(f.Margins, []float64{-1, -1, 1, -1, -1}) || f.Reward[0] != 0 || f.Terminated[0] {
		t.Errorf("got %+v", f)
	}
	if p.Spec().Scale != nil || p.Scene() != nil {
		t.Errorf("got %+v and %q", p.Spec(), p.Scene())
	}
	_ = expectError(t, b.Snapshot(make([][]byte, 1), all), fault.StatusFailure, "has no snapshots")
	_ = expectError(t, b.Step(all, []float64{5: math.NaN()}), fault.StatusFailure, "not a number")
}

func expectError(t *testing.T, err error, status int, part string) *fault.Error {
	t.Helper()
	e, ok := errors.AsType[*fault.Error](err)
	if !ok || e.Status != status || !strings.Contains(e.Error(), part) || errors.Is(err, syscall.EPIPE) {
		t.Fatalf("got %v with status %d, want %q with status %d", err, fault.Status(err), part, status)
	}
	return e
}

func TestABadProgramIsNamedWithItsStderr(t *testing.T) {
	for quirk, want := range map[string]string{
		"dies":     `ended before it answered "step" (exit status 7)`,
		"hangs":    `did not answer "step" within 3s`,
		"prints":   `but got "stepping\n`,
		"refuses":  `failed at "step": out of fuel`,
		"short":    `"state" has 35 numbers, not 36 (18 for each lane)`,
		"nan":      `"state" has NaN for vx`,
		"inf":      `"reward" has +Inf`,
		"unlisted": `"labels" has bit 5 set, but there are 5 propositions`,
		"unjudged": `"labels" has 0 entries, not 2`,
		"cuts":     `"truncated" has 1 entries, not 2`,
		"masks":    `does not declare "masks"`,
		"offers":   `"snapshots" has 1 entries, not 2`,
		"owes":     `"replayed" is -1`,
		"ends":     `"terminated" has 3 entries, not 2`,
	} {
		t.Run(quirk, func(t *testing.T) {
			t.Parallel()
			b, all := open(t, start(t, peer(quirk), Timeout(3*time.Second)), 2)
			before := slices.Clone(b.Frame().State)
			for range 2 {
				e := expectError(t, b.Step(all, make([]float64, 12)), fault.StatusFailure, want)
				if !strings.HasPrefix(e.Error(), "the environment `GORACE") || e.Excerpt != strings.Repeat("chatter\n", tailLines-1)+"last words\n" {
					t.Errorf("got %q with the excerpt %q", e, e.Excerpt)
				}
			}
			if !slices.Equal(b.Frame().State, before) {
				t.Error("the frame changed")
			}
		})
	}
}

func TestAProgramThatDoesNotStart(t *testing.T) {
	for _, c := range []struct {
		command string
		status  int
		want    string
	}{
		{" ", fault.StatusBadInput, "empty"},
		{"no-such-program-here", fault.StatusBadInput, "exit status 127"},
		{"exit 2", fault.StatusBadInput, "exit status 2"},
		{"true", fault.StatusFailure, `ended before it answered "describe"`},
		{"sleep 600 & exit 1", fault.StatusFailure, "exit status 1"},
		{"exec >&-; sleep 600", fault.StatusFailure, "closed its stdout"},
		{"cat", fault.StatusFailure, `"name" is missing`},
		{peer("newer"), fault.StatusFailure, `"version" is 2, but this ParMod speaks version 1`},
	} {
		t.Run(c.want, func(t *testing.T) {
			t.Parallel()
			_, err := Start(c.command)
			_ = expectError(t, err, c.status, c.want)
		})
	}
}

func TestBadDescriptions(t *testing.T) {
	for want, spoil := range map[string]func(*formats.EnvDescription){
		`"format" is ""`:           func(d *formats.EnvDescription) { d.Format = "" },
		"names no variables":       func(d *formats.EnvDescription) { d.State = nil },
		`"horizon" is missing`:     func(d *formats.EnvDescription) { d.Horizon = 0 },
		"65 propositions":          func(d *formats.EnvDescription) { d.Propositions = make([]string, 65) },
		`"a", is empty or taken`:   func(d *formats.EnvDescription) { d.Propositions = []string{"a", "a"} },
		`"reach" is NaN`:           func(d *formats.EnvDescription) { d.Reach = math.NaN() },
		`either "choices"`:         func(d *formats.EnvDescription) { d.Choices = 2 },
		`"choices" is -1`:          func(d *formats.EnvDescription) { d.Choices = -1 },
		`but "high" has 1`:         func(d *formats.EnvDescription) { d.High = d.High[:1] },
		"not a finite range":       func(d *formats.EnvDescription) { d.High[2] = math.Inf(1) },
		`"center" has 0`:           func(d *formats.EnvDescription) { d.Center = nil },
		"x has the center 0 and t": func(d *formats.EnvDescription) { d.Scale[0] = 0 },
	} {
		d := describe(cheetah())
		spoil(d)
		if _, err := specOf(d); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestServeAnswersBadRequestsAndGoesOn(t *testing.T) {
	lane, seed := []int{4}, []uint64{1}
	cases := []struct {
		request formats.EnvRequest
		want    string
	}{
		{formats.EnvRequest{Op: "jump"}, `unknown op "jump"`},
		{formats.EnvRequest{Op: "describe"}, `expected "format"`},
		{formats.EnvRequest{Op: "reset", Lanes: lane}, `"seeds" has 0 entries, not 1`},
		{formats.EnvRequest{Op: "reset", Lanes: []int{-1}, Seeds: seed}, "lanes are from 0"},
		{formats.EnvRequest{Op: "restore", Lanes: lane}, `"snapshots" has 0 entries`},
		{formats.EnvRequest{Op: "restore", Lanes: lane, Snapshots: [][]byte{{1}}}, "cannot restore"},
		{formats.EnvRequest{Op: "snapshot", Lanes: lane}, "no reset or restore"},
		{formats.EnvRequest{Op: "snapshot", RestoreLanes: lane}, `must have 1 entries, as "restore_lanes" has`},
		{formats.EnvRequest{Op: "snapshot", RestoreLanes: lane, RestoreSnapshots: [][]byte{{1}}}, "lane 4: cannot restore"},
		{formats.EnvRequest{Op: "reset", Lanes: lane, Seeds: seed}, ""},
		{formats.EnvRequest{Op: "step", Lanes: lane, Actions: formats.EnvNumbers{1}}, `"actions" has 1 entries, not 6`},
		{formats.EnvRequest{Op: "step", Lanes: lane, Actions: make(formats.EnvNumbers, 6)}, ""},
	}
	var requests, replies bytes.Buffer
	stream := formats.NewEnvStream(&replies, &requests)
	for _, c := range cases {
		if err := stream.Write(&c.request); err != nil {
			t.Fatal(err)
		}
	}
	requests.WriteString("hello")
	_ = expectError(t, Serve(cheetah(), &requests, &replies), fault.StatusBadInput, `"hello"`)
	for _, c := range cases {
		var r formats.EnvReply
		if err := stream.Read(&r); err != nil || !strings.Contains(r.Error, c.want) || (len(r.State) == 18) != (c.want == "") {
			t.Errorf("%+v: got %+v, %v", c.request, r, err)
		}
	}
}

func TestCheckFindsBrokenPromises(t *testing.T) {
	for command, want := range map[string]string{
		peer(""):                   "",
		peer("minimal"):            "",
		peer("nan"):                "NaN for vx",
		peer("margins"):            "said that a is false, but gave it the margin 1",
		peer("fickle"):             "described another environment",
		peer("unseeded"):           "did not repeat an episode from the same seed and actions: at step 1 z is",
		peer("boasts"):             `says that it is "deterministic"`,
		peer("forgets"):            "went on differently after a restore at step 15",
		peer("misoffers"):          "went on differently after a restore",
		peer("reseeds"):            `declares "shortcuts", but after a restore the margins are`,
		peer("replays"):            `does not declare "replay"`,
		peer("picky"):              "described another environment when",
		peer("corridor stillborn"): "ended an episode at its reset",
		peer("corridor masks"):     `"mask" has 1 bytes, not 16 (4 for each lane)`,
		peer("corridor fraction"):  `gave steps the value 1.5, but "kinds" says that it is whole`,
		peer("corridor strays"):    "gave cell the value 10, but it is a category from 0 to 2",
		peer("") + "; exit 1":      "failed at the end of its stdin",
		peer("") + "; sleep 600":   "did not exit",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			var report strings.Builder
			if err := Check(&report, command); want != "" {
				_ = expectError(t, err, fault.StatusFailure, want)
			} else if err != nil || strings.Count(report.String(), "ok  ") != 7 {
				t.Errorf("got %v after %s", err, &report)
			}
		})
	}
}

// BenchmarkStep gives the cost of a request as the difference between its two cases.
func BenchmarkStep(b *testing.B) {
	for _, lanes := range []int{1, 16} {
		for name, source := range map[string]env.Source{"in-process": cheetah(), "served": start(b, peer(""))} {
			b.Run(fmt.Sprintf("lanes=%d/%s", lanes, name), func(b *testing.B) {
				batch, all := open(b, source, lanes)
				actions := make([]float64, 6*lanes)
				b.ReportAllocs()
				for b.Loop() {
					if err := batch.Step(all, actions); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
