package steplog

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"testing"

	"parmod/internal/base/fault"
)

// read returns each step as episode/t, its numbers and its flags, and then any notes and error.
func read(log string, needs Needs) (string, error) {
	var steps, notes []string
	r, err := Open("log", strings.NewReader(log), needs, false, func(note string) { notes = append(notes, note) })
	for err == nil {
		var s *Step
		if s, err = r.Next(); err == nil {
			steps = append(steps, fmt.Sprintf("%d/%d%v%v", s.Episode, s.T, s.Numbers, s.Flags))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.Join(append(steps, notes...), " "), err
}

var usual = Needs{Numbers: []string{"gap", "s[1]"}, Flags: []string{"go"}, Period: 0.2}

func TestALogIsReadHoweverItWasSaved(t *testing.T) {
	const want = "0/0[1.5 -2][true] 0/1[1200 0.25][false]"
	for log, note := range map[string]string{
		"gap,s[1],go\n1.5,-2,1\n1.2e3,.25,0": "",
		"\ufeffsep=;\r\nRun 7;;\r\n\r\ngo;s[1];gap;\r\nTRUE;−2;1,5;\r\n;;;\r\nno;0,25;1200;\r\n":              "",
		"n,gap,s[1],go\n#N/A,1.5,-2,1\n#1,2,3,1\n2,1200,0.25,0":                                               "",
		"# gap s[1] go\n 1.5  -2 1\n1200 0.25 0\n":                                                            "",
		"what\tgap\ts[1]\tgo\n5\" \xb0\t1.5\t-2\ton\n\"a\nb\"\t1200\t0.25\toff\n":                             "",
		`"gap","s[1]","go"` + "\n" + `"1,5","-2","1"` + "\n" + `"1200","0,25","0"`:                            "",
		"Gap (m),s[1],go\n1.5,-2,1\n1200,0.25,0\n":                                                            `"Gap (m)" is taken for "gap"`,
		"gap,s[1],go\nm,m/s,-\n1.5,-2,1\n1200,0.25,0\n":                                                       "line 2: this row is taken for units",
		"n,gap,s[1],go\n1,1.5,-2,1\n2,1200,0.25,0\nTotal,1201.5,-1.75,1\n":                                    `"Total" is not taken for a step`,
		"time,gap,s[1],go\n1000,1.5,-2,1\n1210,1200,0.25,0\n":                                                 "",
		"time,gap,s[1],go\n0,1.5,-2,1\n0.1,1200,0.25,0\n":                                                     "the time has moved by 0.1",
		`{"gap":1.5,"s":[NaN,-2],"go":true}` + "\n" + `{"s[1]":0.25,"g\u0061p":"1200","go":0}`:                "",
		`{"variables":["gap"],"state":[1.5,-2],"labels":["go"]}` + "\n" + `{"state":[1200,0.25],"labels":[]}`: "",
	} {
		got, err := read(log, usual)
		if rest, ok := strings.CutPrefix(got, want); err != nil || !ok || !strings.Contains(rest, note) || (rest == "") != (note == "") {
			t.Errorf("%q: got %s, and %v", log, got, err)
		}
	}
}

func TestWhatIsUncertainIsRefused(t *testing.T) {
	for log, want := range map[string]string{
		"gap,s[1],go\n":                           "is empty",
		"gpa,s[1],go\n1,2,0\n":                    `line 1: there is no column "gap"`,
		"1,2,0\n":                                 "has no header",
		"gap,s[1],go,gap\n1,2,0,1\n":              "columns 1 and 4",
		"gap,s[1],go\n1,5,2,1\n":                  "line 2: the row has 4 cells",
		"gap,s[1],go\n1,,1\n":                     `"s[1]" has no value`,
		"gap,s[1],go\nNaN,nan,NA\n":               "not a number",
		"gap,s[1],go\n0x10,1,1\n":                 "not a number",
		"gap,s[1],go\n1,2,0.5\n":                  "not true, false, 1 or 0",
		"gap,s[1],go\n\"1,200\",2,1\n":            `cannot tell what "1,200" means`,
		"gap;s[1];go\n1.200;2;1\n1,5;2;1\n":       "line 3: cannot tell",
		"gap,s[1],go\n\"1,2,1\n":                  "never closed",
		`{"gap":null,"s":[0,1],"go":1}`:           `"gap" is "null"`,
		`{"gap":1,"s":[0,1]}`:                     `a row needs "go"`,
		`{"gap":1,"go":1}`:                        `the row has no "s[1]"`,
		`{"gap":1,"gap":2,"s":[0,1],"go":1}`:      "twice",
		`{"gap":1,"s":[0,1],"go":1`:               "log, line 1",
		`{"gap":1,"s":[0,1],"go":1} {"gap":1000}`: "log, line 1",
	} {
		if got, err := read(log, usual); err == nil || fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %s, and %v", log, got, err)
		}
	}
}

func TestFlagsAloneMayBeNamesOrATable(t *testing.T) {
	for log, want := range map[string]string{
		"a,b\nb\n":                         "0/0[][true true] 0/1[][false true]",
		"Title\na,b\n0,1\n":                "0/0[][false true]",
		"episode,b,a\n4,1,0\n4,0,0\n5,1,1": "4/0[][false true] 4/1[][false false] 5/0[][true true]",
	} {
		if got, err := read(log, Needs{Flags: []string{"a", "b"}}); got != want || err != nil {
			t.Errorf("%q: got %s, and %v", log, got, err)
		}
	}
}

func FuzzShortNumbersAreReadAsByStrconv(f *testing.F) {
	for _, text := range []string{"-0.1234", "4.35", ".", "-", "1.", "9007199254740993", "0.3e1", "1.2.3"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		want, err := strconv.ParseFloat(text, 64)
		if got, ok := short([]byte(text)); ok && (err != nil || got != want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func FuzzAnyLogIsReadOrRefused(f *testing.F) {
	f.Add("gap;s[1];go\n\"1,5\";2;1\n")
	f.Add(`{"gap":1,"s":[0,{"a":"\""}],"labels":["go"],"t":0}`)
	f.Fuzz(func(t *testing.T, log string) {
		for _, needs := range []Needs{usual, {Flags: usual.Flags}, {}} {
			if _, err := read(log, needs); err != nil && fault.Status(err) != fault.StatusBadInput {
				t.Error(err)
			}
		}
	})
}
