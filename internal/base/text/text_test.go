package text

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"parmod/internal/base/fault"
)

func inUTF16(s string, order binary.ByteOrder) string {
	data, _ := binary.Append(nil, order, utf16.Encode([]rune(s)))
	return string(data)
}

func TestDecode(t *testing.T) {
	const clean = "F café\n-1 𝄞\n"
	utf32, _ := binary.Append(nil, binary.LittleEndian, []rune("\ufeff"+clean))
	for _, saved := range []string{
		clean, "\ufeff" + clean, string(utf32),
		"F café\r\n-1 𝄞\r\n", "F café\r-1 𝄞\r\x1a", "F\u00a0ca\u00adfe\u0301\u200b\n\u22121\u202f𝄞\u2028",
		inUTF16("\ufeffF café\r\n-1 𝄞\r\n", binary.LittleEndian), inUTF16("\ufeff"+clean, binary.BigEndian),
		inUTF16(clean, binary.LittleEndian), inUTF16(clean, binary.BigEndian),
	} {
		if got, err := Decode("f", []byte(saved)); err != nil || string(got) != clean {
			t.Errorf("%q gives %q, %v", saved, got, err)
		}
	}
	if _, err := Decode("f", []byte("F\r\ncaf\xe9")); fault.Status(err) != fault.StatusBadInput || err.Error() != "f:2: byte 0xe9 is not UTF-8 text" {
		t.Errorf("Latin-1 gives %v", err)
	}
}

func TestParseCount(t *testing.T) {
	for written, want := range map[string]int64{"1e6": 1e6, " 1_000 ": 1000, "2.5E3": 2500, "-3": -3, "010": 10, "9007199254740993": 1<<53 + 1} {
		if got, err := ParseCount(written); got != want || err != nil {
			t.Errorf("%q gives %d, %v", written, got, err)
		}
	}
	for _, written := range []string{"", "1.5", "1,000", "1e-3", "1e19", "inf", "nan", "10k"} {
		if got, err := ParseCount(written); err == nil {
			t.Errorf("%q gives %d", written, got)
		}
	}
}

func TestParseTime(t *testing.T) {
	for written, want := range map[string]time.Duration{"90s": 90 * time.Second, "2m 30s": 150 * time.Second, "1.5": 1500 * time.Millisecond, "1e2": 100 * time.Second, "0": 0} {
		if got, err := ParseTime(written); got != want || err != nil {
			t.Errorf("%q gives %v, %v", written, got, err)
		}
	}
	for _, written := range []string{"", "-1s", "-1", "soon", "1d", "inf", "nan", "1e30"} {
		if got, err := ParseTime(written); err == nil {
			t.Errorf("%q gives %v", written, got)
		}
	}
}

type sample struct {
	Name  string `json:"name"`
	Parts []struct {
		Count int        `json:"count"`
		At    [2]float64 `json:"at"`
	} `json:"parts"`
}

func TestUnmarshalStrict(t *testing.T) {
	for written, want := range map[string]string{
		`{“name”: “a b”, "parts": [{"count": 1e3}, {"count": 2}]}`: `{a b [{1000 [0 0]} {2 [0 0]}]}`,
		`{"name": "“q” \" x"}`:                  `{“q” " x []}`,
		`{"parts": [{}, {"cuont": 1}]}`:         `f: unknown key "parts[1].cuont"`,
		`{"parts": [{"count": null}]}`:          `f: "parts[0].count" should be a whole number, but is null`,
		`{"parts": [{"at": [1]}]}`:              `f: "parts[0].at" should have 2 entries, but has 1`,
		`{"parts": [{"count": "1"}]}`:           `should be a whole number, but is a JSON string`,
		`{"parts": [{"count": 1, "count": 2}]}`: `f:1:31: "count" is given twice`,
		"{\n\"name\": \"é\",}":                  `f:2:13: bad JSON`,
		"{}\n  {}\n\n":                          `f:2:3: more text follows`,
		`{"name": `:                             `f: the JSON ends too early`,
	} {
		var s sample
		err := UnmarshalStrict("f", []byte(written), &s)
		got := fmt.Sprint(s)
		if fault.Status(err) == fault.StatusBadInput {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s (%v), want %s", written, got, err, want)
		}
	}
}
