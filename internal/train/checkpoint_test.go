package train_test

import (
	"bytes"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/pool"
	"parmod/internal/env"
	"parmod/internal/train"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

const basicResumables = 12

// resumables has every algorithm and every method at least once. Those after the basic ones are mixtures.
var resumables = []struct {
	source   env.Source
	settings string
}{
	{traintest.Scene(traintest.Plane), "algo=ppo"},
	{traintest.Scene(traintest.Plane), "algo=sac"},
	{traintest.Scene(traintest.Plane), "algo=ddpg"},
	{traintest.Scene(traintest.Grid), "algo=ddqn"},
	{traintest.Scene(traintest.Grid), "algo=q"},
	{traintest.Scene(traintest.Grid), "algo=ppo method=mod"},
	{traintest.Scene(traintest.Plane), "algo=sac method=qrm"},
	{traintest.Scene(traintest.Plane), "algo=ppo method=impala"},
	{traintest.Scene(traintest.Plane), "algo=ppo method=dppo"},
	{traintest.Scene(traintest.Plane), "algo=ppo method=base observe=relative"},
	{traintest.Scene(traintest.Plane), traintest.Exploring + "algo=sac"},
	{traintest.WithoutSnapshots(traintest.Grid), traintest.Exploring + "algo=ppo"},
	{traintest.Scene(traintest.Grid), traintest.Exploring + "algo=ddqn method=crm"},
	{traintest.Scene(traintest.Plane), traintest.Exploring + "algo=sac method=qrm"},
	{traintest.Scene(traintest.Plane), traintest.Exploring + "algo=sac memory=true"},
	{traintest.WithoutSnapshots(traintest.Grid), traintest.Exploring + "algo=ppo memory=true"},
}

func coordinatorOf(plan *setup.Plan, workers *pool.Pool) *train.Coordinator {
	return train.NewCoordinator(plan, train.NewLocalExecutor(plan, workers), workers)
}

func playRounds(c *train.Coordinator, n int) (err error) {
	for i := 0; i < n && err == nil; i++ {
		_, err = traintest.Round(c)
	}
	return err
}

// savedAfter plays some rounds, and returns the checkpoint's file.
func savedAfter(t testing.TB, c *train.Coordinator, rounds int) []byte {
	t.Helper()
	checkpoint := formats.Checkpoint{Header: formats.NewHeader(formats.CheckpointFormat)}
	if err := playRounds(c, rounds); err != nil {
		t.Fatal(err)
	}
	if err := c.Save(context.Background(), &checkpoint, func(*state.Codec) {}); err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	if err := checkpoint.Write(&file); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func readSaved(file []byte) *formats.Checkpoint {
	return traintest.Must(formats.ReadCheckpoint("checkpoint", file))
}

func loadInto(plan *setup.Plan, workers *pool.Pool, from *formats.Checkpoint) (*train.Coordinator, error) {
	plan, err := plan.Resumed(from)
	if err != nil {
		return nil, err
	}
	c := coordinatorOf(plan, workers)
	return c, c.Load(context.Background(), from, func(*state.Codec) {})
}

func allFields(c *formats.Checkpoint) (fields []*formats.Field) {
	for _, list := range append([][]formats.Field{c.Run}, c.Agents...) {
		for i := range list {
			fields = append(fields, &list[i])
		}
	}
	return fields
}

// One run is left alone on one core. The other has several, and is put together from its checkpoint
// before every round. Whatever a checkpoint left out, or the cores changed, would set them apart.
func TestARunRebuiltEveryRoundEqualsOneLeftAlone(t *testing.T) {
	const rounds = 25
	workers := pool.New(3)
	defer workers.Close()
	for i, r := range resumables {
		if testing.Short() && i == basicResumables {
			break
		}
		t.Run(r.settings, func(t *testing.T) {
			plan := func() *setup.Plan { return traintest.Plan(t, traintest.Task, r.source, r.settings) }
			alone := coordinatorOf(plan(), nil)
			want := savedAfter(t, alone, rounds)
			for _, p := range alone.Metrics().Phases {
				if p.Updates == 0 {
					t.Fatalf("phase %d never learned, so its state goes untested", p.Rank)
				}
			}
			got := savedAfter(t, coordinatorOf(plan(), workers), 1)
			for range rounds - 1 {
				got = savedAfter(t, traintest.Must(loadInto(plan(), workers, readSaved(got))), 1)
			}
			if !bytes.Equal(got, want) {
				a, b := allFields(readSaved(got)), allFields(readSaved(want))
				at := slices.IndexFunc(b, func(f *formats.Field) bool { return !slices.ContainsFunc(a, sameField(f)) })
				t.Fatalf("the checkpoints differ, first in %q", b[max(at, 0)].Name)
			}
		})
	}
}

func sameField(f *formats.Field) func(*formats.Field) bool {
	return func(g *formats.Field) bool { return reflect.DeepEqual(f, g) }
}

func TestAResumedRunKeepsItsFirstSurvey(t *testing.T) {
	unscaled := traintest.Alter(traintest.Plane)
	unscaled.Changed.Center, unscaled.Changed.Scale, unscaled.Changed.Reach = nil, nil, 0
	first := traintest.Plan(t, traintest.Task, unscaled, "seed=1 guide=10")
	alone := coordinatorOf(first, nil)
	from := readSaved(savedAfter(t, alone, 8))

	// Another seed stands for a program whose episodes do not repeat. It only bears on the calibration.
	second := traintest.Plan(t, traintest.Task, unscaled, "seed=2 guide=10")
	if second.Config.Seed = 1; slices.Equal(first.Observer.Scale, second.Observer.Scale) {
		t.Fatal("the two calibrations agree")
	}
	resumed := traintest.Must(loadInto(second, nil, from))
	if !bytes.Equal(savedAfter(t, resumed, 3), savedAfter(t, alone, 3)) {
		t.Error("the resumed run went another way")
	}
}

func TestStartsTakeNoFieldsOfTheirOwn(t *testing.T) {
	count := func(settings string) int {
		plan := traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), settings)
		return len(allFields(readSaved(savedAfter(t, coordinatorOf(plan, nil), 10))))
	}
	if few, many := count("starts=1"), count("starts=1000"); few != many {
		t.Errorf("%d fields for one start, but %d for many", few, many)
	}
}

// goOn loads a checkpoint and uses it in every way that a run does. Any error will do, but no panic.
func goOn(plan *setup.Plan, from *formats.Checkpoint) error {
	c, err := loadInto(plan, nil, from)
	if err != nil {
		return err
	}
	c.Metrics()
	traintest.Must(c.Result(context.Background()))
	if err := c.Policy().Validate(); err != nil {
		panic(err)
	}
	return playRounds(c, 2)
}

var spoilers = map[string]func([]byte) []byte{
	"zeros":   func(b []byte) []byte { return make([]byte, len(b)) },
	"ones":    func(b []byte) []byte { return bytes.Repeat([]byte{0xff}, len(b)) },
	"huge":    func(b []byte) []byte { return bytes.Repeat([]byte{0x7f}, len(b)) },
	"small":   func(b []byte) []byte { return append([]byte{2}, make([]byte, len(b))...)[:len(b)] },
	"halved":  func(b []byte) []byte { return b[:len(b)/8*4] },
	"doubled": func(b []byte) []byte { return slices.Concat(b, b) },
}

func TestNonsenseInAnyFieldNeverPanics(t *testing.T) {
	if testing.Short() {
		t.Skip("thousands of resumes")
	}
	for _, r := range resumables[:basicResumables] {
		plan := traintest.Plan(t, traintest.Task, r.source, r.settings+" actors=1 envs=2 cycles=1")
		from := readSaved(savedAfter(t, coordinatorOf(plan, nil), 20))
		seen, refused := map[string]bool{}, 0
		for _, field := range allFields(from) {
			// The fields of one network or phase stand for those of the others.
			kind := strings.Map(func(r rune) rune { return max(r, '9') }, field.Name)
			if seen[kind] {
				continue
			}
			seen[kind] = true
			good := field.Data
			for name, spoil := range spoilers {
				field.Data = spoil(good)
				if p := panicOf(func() {
					if goOn(plan, from) != nil {
						refused++
					}
				}); p != "" {
					t.Errorf("%s: %s in %s: %s", r.settings, name, field.Name, p)
				}
			}
			field.Data = good
		}
		if err := goOn(plan, from); err != nil || refused < len(seen) {
			t.Errorf("%s: %d refusals for %d fields, and the unspoiled checkpoint gives %v", r.settings, refused, len(seen), err)
		}
	}
}

func panicOf(f func()) (message string) {
	defer func() {
		if p := recover(); p != nil {
			message = fmt.Sprint("panic: ", p)
		}
	}()
	f()
	return ""
}

func TestACheckpointOfOtherSettingsIsRefused(t *testing.T) {
	plan := func(settings string) *setup.Plan {
		return traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), "state_code=0 "+settings)
	}
	file := savedAfter(t, coordinatorOf(plan("algo=ppo"), nil), 5)
	for settings, want := range map[string]string{
		"algo=sac":                  "not of the shape",
		"algo=ppo hidden=9":         "not of the shape",
		"algo=ppo observe=relative": "see a raw view",
		"algo=ppo method=base":      "3 agents, not 1",
		"algo=ppo envs=4":           "is missing",
	} {
		if err := goOn(plan(settings), readSaved(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", settings, err, want)
		}
	}
}

func FuzzCheckpointFields(f *testing.F) {
	plans, files := make([]*setup.Plan, len(resumables)), make([][]byte, len(resumables))
	for i, r := range resumables {
		plans[i] = traintest.Plan(f, traintest.Task, r.source, r.settings)
		files[i] = savedAfter(f, coordinatorOf(plans[i], nil), 6)
		f.Add(uint8(i), uint16(20*i), uint16(i), []byte{0xff, 0x7f})
	}
	f.Fuzz(func(_ *testing.T, run uint8, field, at uint16, patch []byte) {
		i := int(run) % len(plans)
		from := readSaved(files[i])
		fields := allFields(from)
		data := fields[int(field)%len(fields)].Data
		copy(data[int(at)%(len(data)+1):], patch)
		_ = goOn(plans[i], from)
	})
}
