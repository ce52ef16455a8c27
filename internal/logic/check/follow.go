package check

import (
	"bufio"
	"cmp"
	"io"
	"math"
	"slices"
	"strconv"

	"parmod/internal/logic/monitor"
	"parmod/internal/logic/steplog"
)

// Follow is like [Watcher.Check], but writes a line for each step as it comes, and keeps nothing of earlier ones.
// The other arguments are those of [steplog.Open].
func (w *Watcher) Follow(name string, input io.Reader, live bool, output io.Writer, notes func(string)) error {
	if w.list == nil {
		w.roots, _ = w.walk.dfa.Decisions()
	}
	out := bufio.NewWriterSize(output, 64<<10)
	log, err := steplog.Open(name, answering{input, out}, w.Needs, live, notes)
	if err != nil {
		return err
	}
	var line []byte
	err = w.run(log, func() error {
		line = w.appendLine(line[:0])
		_, err := out.Write(line)
		return err
	}, func() error { return nil })
	return cmp.Or(out.Flush(), err)
}

// answering sends all answers before it waits for input. So no answer waits, and a burst of lines costs few writes.
type answering struct {
	input   io.Reader
	answers *bufio.Writer
}

func (a answering) Read(p []byte) (int, error) {
	if err := a.answers.Flush(); err != nil {
		return 0, err
	}
	return a.input.Read(p)
}

func (w *Watcher) status() monitor.Status {
	switch v := &w.walk; {
	case v.Terminated || v.LostAt != nil:
		return monitor.Violated
	case w.list == nil:
		return v.status(w.roots)
	case !v.Satisfied:
		return monitor.Owing
	case slices.ContainsFunc(w.standings, func(s monitor.Standing) bool { return s.Status != monitor.Met }):
		return monitor.Holding
	}
	return monitor.Met
}

// appendLine spells the requirements as [monitor.Rows] has them, but to single precision, which hides the noise of a subtraction.
// It allocates nothing.
func (w *Watcher) appendLine(b []byte) []byte {
	whole := func(key string, n int) { b = strconv.AppendInt(append(b, key...), int64(n), 10) }
	real := func(key string, x float64) { b = strconv.AppendFloat(append(b, key...), x, 'g', -1, 32) }
	whole(`{"episode":`, w.walk.Episode)
	whole(`,"step":`, w.walk.Steps-1)
	b = append(append(b, `,"status":"`...), w.status().String()...)
	b = strconv.AppendBool(append(b, `","satisfied":`...), w.walk.Satisfied)
	if w.walk.Laps != nil {
		whole(`,"laps":`, *w.walk.Laps)
	}
	if w.list == nil {
		return append(b, "}\n"...)
	}
	b = append(b, `,"requirements":[`...)
	for i, s := range w.standings {
		b = append(append(append(b, w.openings[i]...), s.Status.String()...), '"')
		if math.Abs(s.Margin) < monitor.Far {
			real(`,"margin":`, s.Margin)
		}
		if s.Waiting {
			real(`,"distance":`, s.Distance)
		}
		if s.Left >= 0 {
			whole(`,"left":`, int(s.Left))
		}
		b = append(b, "},"...)
	}
	return append(b[:len(b)-1], "]}\n"...)
}
