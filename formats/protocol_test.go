package formats

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
)

func framed(body string) []byte {
	return append(binary.LittleEndian.AppendUint32(nil, uint32(len(body))), body...)
}

func wireBytes(t testing.TB, m EnvMessage) []byte {
	var out bytes.Buffer
	if err := NewEnvStream(nil, &out).Write(m); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

var envMessages = []EnvMessage{
	&EnvRequest{
		Op: EnvRestore, Header: Header{EnvFormat, 1}, Lanes: []int{0, 300}, Seeds: []uint64{0, math.MaxUint64},
		Actions: EnvNumbers{0.5, -1}, Snapshots: [][]byte{{1, 2}, {3}}, Propositions: []string{"a"},
		RestoreLanes: []int{2}, RestoreSnapshots: [][]byte{{4}}, RestoreSeeds: []uint64{5},
	},
	&EnvDescription{
		Header: Header{EnvFormat, 1}, Name: "ü", State: []string{"x"}, Low: []float64{-1}, High: []float64{2}, Choices: 3,
		Propositions: []string{"a", "b"}, Horizon: 9, Center: []float64{0}, Scale: []float64{4}, Reach: 0.5,
		Deterministic: true, Discrete: true, Snapshots: true, Scene: []byte("{}"), Error: "no", Notes: []string{"note"},
		Kinds: []int{2}, StateLow: []float64{math.Inf(-1)}, StateHigh: []float64{3}, Groups: []int{1},
		Levels: []int{4}, FirstChoice: -1, Masks: true, Replay: true, Shortcuts: true,
	},
	&EnvReply{
		State: EnvNumbers{1, 2}, Labels: []uint64{0, 1 << 63}, Margins: EnvNumbers{-1}, Reward: EnvNumbers{0},
		Terminated: []bool{false, true}, Snapshots: [][]byte{{7}}, Error: "no",
		Truncated: []bool{true, false}, Mask: []byte{0, 1}, Replayed: 300,
	},
}

func blank(m EnvMessage) EnvMessage {
	return reflect.New(reflect.TypeOf(m).Elem()).Interface().(EnvMessage)
}

func TestEnvMessagesRoundTrip(t *testing.T) {
	for _, want := range envMessages {
		got := blank(want)
		s := NewEnvStream(bytes.NewReader(append(wireBytes(t, want), framed("\x80")...)), nil)
		if err := s.Read(got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
		if err := s.Read(got); err != nil || !bytes.Equal(wireBytes(t, got), wireBytes(t, blank(want))) {
			t.Errorf("an empty message left %+v, %v", got, err)
		}
		if err := s.Read(got); !errors.Is(err, io.EOF) {
			t.Errorf("got %v at the end", err)
		}
	}
}

func TestEnvRequestIsPlainMsgpack(t *testing.T) {
	data := wireBytes(t, &EnvRequest{Op: EnvStep, Lanes: []int{3}, Actions: EnvNumbers{1}})
	var got map[string]any
	if err := msgpack.Unmarshal(data[4:], &got); err != nil {
		t.Fatal(err)
	}
	want := map[string]any{"op": "step", "lanes": []any{int8(3)}, "actions": []byte{0, 0, 0, 0, 0, 0, 0xf0, 0x3f}}
	if !reflect.DeepEqual(got, want) || !bytes.Equal(data, framed(string(data[4:]))) {
		t.Errorf("got %v in %q", got, data)
	}
}

func TestEnvStreamTakesWhatOtherEncodersWrite(t *testing.T) {
	body, _ := msgpack.Marshal(map[string]any{
		"low": []any{-1, float32(0.5)}, "horizon": int64(7), "reach": nil,
		"later": map[string]any{"a": []any{1, "b", []byte{2}, 3.5, nil}},
	})
	deep := "\x81\xa1x" + strings.Repeat("\x91", 5<<20) + "\x01"
	s := NewEnvStream(bytes.NewReader(append(framed(string(body)), framed(deep)...)), nil)
	var got EnvDescription
	if err := s.Read(&got); err != nil || !reflect.DeepEqual(got, EnvDescription{Low: []float64{-1, 0.5}, Horizon: 7}) {
		t.Errorf("got %+v, %v", got, err)
	}
	if err := s.Read(&got); err != nil {
		t.Errorf("an unknown key with a deep value: %v", err)
	}
}

var badEnvMessages = map[string][]byte{
	`but got "loading...\n"`:         []byte("loading...\n"),
	`but got "1\n\x01`:               append([]byte("1\n"), framed("\x80")...),
	"a size of up to 64 MiB":         []byte("\x01\x00\x00\x04\x80"),
	`"labels" must be an array`:      framed("\x81\xa6labels\xdd\xff\xff\xff\xff"),
	`"state" must be a bin`:          framed("\x81\xa5state\xc6\xff\xff\xff\xf8"),
	`"reward" must be a bin`:         framed("\x81\xa6reward\xc4\x03abc"),
	`"margins" must be a bin`:        framed("\x81\xa7margins\x91\x01"),
	`"terminated" must be an array`:  framed("\x81\xaaterminated\x91\x01"),
	`the value of "x" is damaged`:    framed("\x81\xa1x\xdf\xff\xff\xff\xff"),
	"expected a string as a key":     framed("\xdf\xff\xff\xff\xff"),
	"ends before the size that it g": framed("\x80\x80"),
}

func TestEnvStreamRefusesBadMessages(t *testing.T) {
	for want, data := range badEnvMessages {
		err := NewEnvStream(bytes.NewReader(data), nil).Read(new(EnvReply))
		if !errors.Is(err, ErrEnvMessage) || errors.Is(err, io.EOF) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestEnvStepsAllocateNothing(t *testing.T) {
	var pipe bytes.Buffer
	s := NewEnvStream(&pipe, &pipe)
	for _, m := range []EnvMessage{
		&EnvRequest{Op: EnvStep, Lanes: []int{1, 2}, Actions: EnvNumbers{1, 2}},
		&EnvReply{State: EnvNumbers{1, 2}, Labels: []uint64{1, 2}, Terminated: []bool{true, false}},
	} {
		if n := testing.AllocsPerRun(10, func() {
			if err := errors.Join(s.Write(m), s.Read(m)); err != nil {
				t.Fatal(err)
			}
		}); n != 0 {
			t.Errorf("%T allocates %v times", m, n)
		}
	}
}

// Whatever is read can be written, and then reads as the same.
func FuzzEnvStream(f *testing.F) {
	for _, m := range envMessages {
		f.Add(wireBytes(f, m)[4:])
	}
	for _, data := range badEnvMessages {
		f.Add(data[4:])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, kind := range envMessages {
			first, second := blank(kind), blank(kind)
			if NewEnvStream(bytes.NewReader(framed(string(body))), nil).Read(first) != nil {
				continue
			}
			data := wireBytes(t, first)
			if err := NewEnvStream(bytes.NewReader(data), nil).Read(second); err != nil || !bytes.Equal(wireBytes(t, second), data) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}
