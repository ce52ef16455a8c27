package state

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/compute/rng"
)

type part struct {
	index  int
	fixed  [2]float32
	grown  []int32
	blobs  [2][]byte
	record struct {
		Finished bool `state:"Done"`
		Inner    struct {
			Count int16 `state:"Count"`
		} `state:"Inner"`
	}
	random rng.Stream
}

func (p *part) state(c *Codec) {
	c.Int("index", &p.index, 0, 9)
	c.Part("arrays", func(c *Codec) {
		Array(c, "fixed", p.fixed[:])
		Slice(c, "grown", &p.grown)
	})
	c.Blobs("blobs", p.blobs[:])
	c.Struct("record", &p.record)
	c.Random("random", p.random)
}

func saved(t *testing.T) (*part, []formats.Field) {
	p := &part{index: 7, fixed: [2]float32{1, -2}, grown: []int32{258}, blobs: [2][]byte{{1}, {2, 3}}, random: rng.New(5)}
	p.record.Finished, p.record.Inner.Count = true, 3
	fields, err := Save(p.state)
	if err != nil {
		t.Fatal(err)
	}
	return p, fields
}

func TestFieldsAreNamedLittleEndianAndLoadBack(t *testing.T) {
	p, fields := saved(t)
	var listed string
	for _, f := range fields[:len(fields)-1] {
		listed += fmt.Sprintf("%s=%x ", f.Name, f.Data)
	}
	if want := "index=0700000000000000 arrays.fixed=0000803f000000c0 arrays.grown=02010000 " +
		"blobs.sizes=01000000000000000200000000000000 blobs.bytes=010203 record.Done=01 record.Inner.Count=0300 "; listed != want {
		t.Errorf("got  %s\nwant %s", listed, want)
	}
	back := &part{random: rng.New(0)}
	if err := Load(fields, back.state); err != nil || !reflect.DeepEqual(back, p) {
		t.Errorf("got %+v, %v", back, err)
	}
}

func TestFieldsThatDoNotFitAreNamed(t *testing.T) {
	type fields = []formats.Field
	for want, spoil := range map[string]func(fields) fields{
		`"index" is 10, outside 0 to 9`:      func(f fields) fields { f[0].Data[0] = 10; return f },
		`"arrays.fixed" has 4 bytes, not 8`:  func(f fields) fields { f[1].Data = f[1].Data[:4]; return f },
		`"arrays.grown" has 3 bytes`:         func(f fields) fields { f[2].Data = f[2].Data[:3]; return f },
		`"blobs" claims 2 bytes where 1 are`: func(f fields) fields { f[4].Data = f[4].Data[:2]; return f },
		`"record.Done" is missing`:           func(f fields) fields { return f[:5] },
		`unexpected field "index"`:           func(f fields) fields { return append(f, f[0]) },
	} {
		_, good := saved(t)
		if err := Load(spoil(good), (&part{random: rng.New(0)}).state); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestFieldsAreLoadedByNameAndMayBeAddedOrRetired(t *testing.T) {
	older := []formats.Field{{Name: "gone.a"}, {Name: "record.kept", Data: []byte{7}}, {Name: "gone"}, {Name: "goner", Data: []byte{2}}}
	var goner uint8
	record := struct {
		Added uint8 `state:"added,optional"`
		Kept  uint8 `state:"kept"`
	}{Added: 3}
	err := Load(older, func(c *Codec) {
		c.Retire("gone")
		Value(c, "goner", &goner)
		c.Optional("new", func(c *Codec) { Value(c, "a", &goner) })
		c.Struct("record", &record)
	})
	if err != nil || goner != 2 || record.Added != 3 || record.Kept != 7 || older[0].Name != "gone.a" {
		t.Errorf("got %d, %+v, %v from %v", goner, record, err, older)
	}
}
