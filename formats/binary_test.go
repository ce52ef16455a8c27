package formats_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/train/traintest"
)

// smallPolicy has two inputs, two hidden units and one action.
func smallPolicy() *formats.Policy {
	ranks := traintest.Ranks("F a", 1)
	return &formats.Policy{
		Header: formats.NewHeader(formats.PolicyFormat), Algo: "ppo", Method: "parmod", Ranks: *ranks,
		Observation: formats.Observation{View: formats.ViewRaw, ViewSize: 2, Center: formats.Floats{0, 1}, Scale: formats.Floats{1, 2}},
		Action:      formats.ActionSpace{Low: []float64{-1}, High: []float64{1}},
		Network:     []int{0, -1},
		Actors: []*formats.Actor{{
			Head: formats.HeadGaussian, Sizes: []int{2, 2, 1}, Activation: "tanh", Weights: formats.Floats{1, 2, 3, 4, 5, 6, 7, 8, 9, -0.5},
		}},
	}
}

func smallCheckpoint() *formats.Checkpoint {
	p, fields := smallPolicy(), []formats.Field{{Name: "steps", Data: []byte{1, 2, 3}}}
	return &formats.Checkpoint{
		Header: formats.NewHeader(formats.CheckpointFormat), Ranks: p.Ranks, Config: "{}", Observation: p.Observation,
		MetricsSize: 300, Run: fields, Agents: [][]formats.Field{nil, fields},
	}
}

func fileOf(document interface{ Write(io.Writer) error }) []byte {
	var file bytes.Buffer
	traintest.Must(0, document.Write(&file))
	return file.Bytes()
}

// resealed gives a file the checksum of its contents.
func resealed(file []byte) []byte {
	body := slices.Clone(file[:max(0, len(file)-4)])
	return binary.BigEndian.AppendUint32(body, crc32.ChecksumIEEE(body))
}

var binaryFormats = map[string]struct {
	document interface{ Write(io.Writer) error }
	read     func([]byte) (any, error)
}{
	formats.PolicyFormat:     {smallPolicy(), func(b []byte) (any, error) { return formats.ReadPolicy("file", b) }},
	formats.CheckpointFormat: {smallCheckpoint(), func(b []byte) (any, error) { return formats.ReadCheckpoint("file", b) }},
}

func wantRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want bad input with %q", err, want)
	}
}

func TestBinaryDocumentsReadBackAndArePlainMsgpack(t *testing.T) {
	for format, f := range binaryFormats {
		file := fileOf(f.document)
		if got, err := f.read(file); err != nil || !reflect.DeepEqual(got, f.document) {
			t.Errorf("%s reads back as %+v, %v", format, got, err)
		}
		var plain map[string]any
		if err := msgpack.Unmarshal(file, &plain); err != nil || plain["format"] != format {
			t.Fatalf("%s is %v, %v", format, plain, err)
		}
		if sum := resealed(file)[len(file)-4:]; !reflect.DeepEqual(plain["checksum"], sum) {
			t.Errorf("%s has the checksum %x, not %x", format, plain["checksum"], sum)
		}
	}
}

func TestEveryCutAndEveryFlippedBitIsNoticed(t *testing.T) {
	for format, f := range binaryFormats {
		file := fileOf(f.document)
		for bit := range 8 * len(file) {
			flipped := slices.Clone(file)
			flipped[bit/8] ^= 1 << (bit % 8)
			for _, damaged := range [][]byte{flipped, file[:bit/8]} {
				if _, err := f.read(damaged); fault.Status(err) != fault.StatusBadInput || errors.Is(err, formats.ErrNewer) {
					t.Fatalf("%s, damaged at bit %d: %v", format, bit, err)
				}
			}
		}
	}
}

func TestWhatComesInPlaceOfAPolicyIsNamed(t *testing.T) {
	newer := smallPolicy()
	newer.Version = 99
	ranks := fileOf(&newer.Ranks)
	wide := func(file []byte) []byte {
		out := []byte{0xff, 0xfe}
		for _, b := range file {
			out = append(out, b, 0)
		}
		return out
	}
	for _, c := range []struct {
		file []byte
		want string
	}{
		{fileOf(newer), "version 99 of parmod.policy, from a newer ParMod"},
		{fileOf(smallCheckpoint()), "this is a checkpoint"},
		{ranks, "this is a ranked task"},
		{wide(ranks), "this is a ranked task"},
		{nil, "is empty"},
		{wide(fileOf(smallPolicy())), "does not start like one"},
		{[]byte("\x80\x04\x95pickle"), "does not start like one"},
		{[]byte(`{"format": "parmod.policy", "version": 1}`), "does not start like one"},
	} {
		_, err := formats.ReadPolicy("file", c.file)
		wantRefusal(t, err, c.want)
	}
}

func TestHugeClaimsAreRefusedBeforeAnyAllocation(t *testing.T) {
	const many = 4 << 20
	for format, f := range binaryFormats {
		file := fileOf(f.document)
		at := bytes.Index(file, []byte("\xa6states")) + 7
		for claim, want := range map[string]string{
			"\xdd\x7f\xff\xff\xff":                                "claims 2147483647 items",
			"\xdf\xff\xff\xff\xff":                                "claims",
			"\xc6\xff\xff\xff\xff":                                "claims",
			"\xdb\xff\xff\xff\xff":                                "claims",
			"\xc9\xff\xff\xff\xff":                                "extension",
			"\xdd\x00\x40\x00\x00" + strings.Repeat("\x80", many): "too many entries",
			strings.Repeat("\x91", many):                          "levels",
		} {
			claiming := resealed(slices.Concat(file[:at], []byte(claim), file[at:]))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, err := f.read(claiming)
			runtime.ReadMemStats(&after)
			if wantRefusal(t, err, want); after.TotalAlloc-before.TotalAlloc > 1<<20 {
				t.Errorf("%s: refusing %.5q took %d bytes", format, claim, after.TotalAlloc-before.TotalAlloc)
			}
		}
	}
}

func TestALargeAutomatonIsNotTakenForAHugeClaim(t *testing.T) {
	const states = 1000 // with an edge between each pair, as small as an edge can be
	edges := slices.Repeat([]formats.DFAEdge{{Guard: "a"}}, states)
	large := formats.DFA{States: slices.Repeat([]formats.DFAState{{Edges: edges}}, states)}
	var back formats.DFA
	if err := formats.Unpack(traintest.Must(formats.Pack(large)), &back); err != nil || len(back.States) != states {
		t.Errorf("got %d states, %v", len(back.States), err)
	}
}

func TestAPolicyWhosePartsDisagreeIsRefused(t *testing.T) {
	nan := float32(math.NaN())
	for _, c := range []struct {
		want  string
		spoil func(*formats.Policy, *formats.Actor)
	}{
		{`"n" is 0`, func(p *formats.Policy, _ *formats.Actor) { p.Ranks.N = 0 }},
		{"unknown view", func(p *formats.Policy, _ *formats.Actor) { p.Observation.View = "side" }},
		{"observation disagree", func(p *formats.Policy, _ *formats.Actor) { p.Observation.Center = nil }},
		{"observation disagree", func(p *formats.Policy, _ *formats.Actor) { p.Observation.CodeSize = -1 }},
		{"scaling", func(p *formats.Policy, _ *formats.Actor) { p.Observation.Scale[1] = 0 }},
		{"scaling", func(p *formats.Policy, _ *formats.Actor) { p.Observation.Center[0] = nan }},
		{"action disagree", func(p *formats.Policy, _ *formats.Actor) { p.Action.High = nil }},
		{"networks for 1 states of 2", func(p *formats.Policy, _ *formats.Actor) { p.Network = p.Network[:1] }},
		{"cannot have network 1", func(p *formats.Policy, _ *formats.Actor) { p.Network[0] = 1 }},
		{"cannot have network -1", func(p *formats.Policy, _ *formats.Actor) { p.Network[0] = -1 }},
		{"cannot have network 0", func(p *formats.Policy, _ *formats.Actor) { p.Network[1] = 0 }},
		{"does not suit", func(_ *formats.Policy, a *formats.Actor) { a.Head = formats.HeadCategorical }},
		{"unknown activation", func(_ *formats.Policy, a *formats.Actor) { a.Activation = "gelu" }},
		{"do not lead", func(_ *formats.Policy, a *formats.Actor) { a.Sizes = nil }},
		{"do not lead", func(_ *formats.Policy, a *formats.Actor) { a.Sizes[1] = 1 << 40 }},
		{"do not lead", func(_ *formats.Policy, a *formats.Actor) { a.Head = formats.HeadSquashed }},
		{"9 weights, but its layers need 10", func(_ *formats.Policy, a *formats.Actor) { a.Weights = a.Weights[1:] }},
		{"weight is not finite", func(_ *formats.Policy, a *formats.Actor) { a.Weights[3] = nan }},
	} {
		p := smallPolicy()
		c.spoil(p, p.Actors[0])
		_, err := formats.ReadPolicy("file", fileOf(p))
		wantRefusal(t, err, c.want)
	}
}

// fuzzBinary mends the checksum, so that the fuzzer gets past it. What is read must write back.
func fuzzBinary(f *testing.F, format string) {
	read := binaryFormats[format].read
	f.Add(fileOf(binaryFormats[format].document))
	f.Fuzz(func(t *testing.T, file []byte) {
		document, err := read(resealed(file))
		if err != nil {
			wantRefusal(t, err, "file")
		} else if _, err := read(fileOf(document.(interface{ Write(io.Writer) error }))); err != nil {
			t.Errorf("what was read does not write back: %v", err)
		}
	})
}

func FuzzReadPolicy(f *testing.F)     { fuzzBinary(f, formats.PolicyFormat) }
func FuzzReadCheckpoint(f *testing.F) { fuzzBinary(f, formats.CheckpointFormat) }
