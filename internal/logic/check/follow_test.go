package check

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"parmod/internal/logic/dfa"
	"parmod/internal/logic/requirement"
)

func watcher(t *testing.T, task string) *Watcher {
	t.Helper()
	var w *Watcher
	spec, list, err := requirement.Read("task", []byte(task))
	if err == nil && list != nil {
		doc, _ := list.Compile(100)
		w, err = WatchList(list, doc.Monitors)
	} else if err == nil {
		d, _ := dfa.Translate(spec, 100)
		w, err = WatchFormula(d)
	}
	if err != nil {
		t.Fatal(err)
	}
	return w
}

// A logger gives a line at a time, and notes how many answers it had before each.
type logger struct {
	lines   []string
	answers bytes.Buffer
	had     []byte
}

func (l *logger) Read(p []byte) (int, error) {
	if l.had = append(l.had, '0'+byte(bytes.Count(l.answers.Bytes(), []byte("\n")))); len(l.lines) == 0 {
		return 0, io.EOF
	}
	n := copy(p, l.lines[0])
	l.lines = l.lines[1:]
	return n, nil
}

func TestEachLineIsAnsweredBeforeTheNextIsRead(t *testing.T) {
	for _, c := range []struct {
		task, had string
		lines     []string
	}{
		{"F b", "0123", []string{"a\n", "-\n", "b\n"}},
		{"F b", "012", []string{"{\"b\":0}\n", "{\"labels\":[\"b\"]}\n"}},
		{"a U b", "0012", []string{"a,b\r\n", "1,0\r\n", "0,1\r\n"}},
		{"ok: always(x < 3)", "00012", []string{"Title\r", "t;x\r", "0;1,5\r", "1;2\r"}},
		{"ok: always(x < 3)", "0012", []string{"\xff\xfex\x00\n\x00", "1\x00\n\x00", "2\x00\n\x00"}},
	} {
		l := &logger{lines: c.lines}
		if err := watcher(t, c.task).Follow("log", l, true, &l.answers, func(string) {}); err != nil || string(l.had) != c.had {
			t.Errorf("%q: it had answered %s before each read, not %s: %v", c.lines, l.had, c.had, err)
		}
	}
}

func TestALongerLogTakesNoMoreMemory(t *testing.T) {
	for header, row := range map[string]string{"": `{"x":1.5,"go":true}` + "\n", "x,go\n": "1.5,1\n"} {
		allocations := func(rows int) float64 {
			w, log := watcher(t, "soon: always(go implies eventually[0, 9](x < 3))"), header+strings.Repeat(row, rows)
			return testing.AllocsPerRun(1, func() {
				if err := w.Follow("log", strings.NewReader(log), true, io.Discard, nil); err != nil {
					t.Error(err)
				}
			})
		}
		if few, many := allocations(10), allocations(10_000); many > few+100 {
			t.Errorf("%q: %v allocations for few rows, and %v for many", row, few, many)
		}
	}
}
