package formats

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"strings"

	"parmod/internal/base/fault"
)

// A listWriter writes JSON whose long lists have a line for each entry. It keeps the first error.
type listWriter struct {
	buffer  *bufio.Writer
	scratch bytes.Buffer
	encoder *json.Encoder
	err     error
}

func newListWriter(w io.Writer) *listWriter {
	out := &listWriter{buffer: bufio.NewWriterSize(w, 1<<16)}
	out.encoder = json.NewEncoder(&out.scratch)
	out.encoder.SetEscapeHTML(false)
	return out
}

func (out *listWriter) put(s string) { _, _ = out.buffer.WriteString(s) } // Flush reports a failure

// until writes the JSON of v up to and including a key or, if that is empty, all of it.
func (out *listWriter) until(v any, key string) {
	out.scratch.Reset()
	if out.err == nil {
		out.err = out.encoder.Encode(v)
	}
	data := bytes.TrimSpace(out.scratch.Bytes())
	if at := bytes.LastIndex(data, []byte(key)); at >= 0 {
		_, _ = out.buffer.Write(data[:at+len(key)]) // Flush reports a failure
	}
}

func writeList[T any](out *listWriter, list []T) {
	out.put("[")
	for i := range list {
		if i > 0 {
			out.put(",")
		}
		out.put("\n")
		out.until(&list[i], "")
	}
	out.put("]")
}

func (out *listWriter) finish() error {
	if out.err != nil {
		return out.err
	}
	out.put("\n")
	return out.buffer.Flush()
}

// jsonLines yields the lines of decoded text that are not blank, each after its place for messages.
func jsonLines(name string, data []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		number := 0
		for line := range bytes.Lines(data) {
			number++
			if line = bytes.TrimSpace(line); len(line) > 0 && !yield(fmt.Sprintf("%s, line %d", name, number), line) {
				return
			}
		}
	}
}

// inLine rewords an error from reading one line, which the JSON reader took for line 1 of a file.
func inLine(place string, err error) error {
	if rest, found := strings.CutPrefix(err.Error(), place+":1:"); found {
		return fault.BadInput("%s, column %s", place, rest)
	}
	return err
}
