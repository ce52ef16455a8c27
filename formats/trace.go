package formats

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// A TraceRow is one line of a trace: the state after T steps of an episode, and the action that
// led to it. Row 0 of an episode has no action.
type TraceRow struct {
	Episode int       `json:"episode"`
	T       int       `json:"t"`
	Action  []float64 `json:"action,omitempty"` // in the environment's units, before clipping and noise
	State   []float64 `json:"state,omitempty"`  // only a terminated row may go without
	Labels  []string  `json:"labels"`

	Q          *int     `json:"q,omitempty"`          // the state of the DFA, once it has read Labels
	Phase      *int     `json:"phase,omitempty"`      // the rank of Q, unless Q ends the episode
	Reward     *float64 `json:"reward,omitempty"`     // the environment's own
	Terminated bool     `json:"terminated,omitempty"` // the environment ended the episode
	Accepted   bool     `json:"accepted,omitempty"`   // the DFA has reached an accepting state
	Paid       *float64 `json:"paid,omitempty"`       // by a reward machine

	Requirements []RequirementRow `json:"requirements,omitempty"`

	// Rule, in row 0 of an episode, is that of a task that lasts. Q is then the state that it resumes at.
	Rule

	// Observation, given on request where there is a Phase, is what an exported model takes with Q.
	Observation []float32 `json:"observation,omitempty"`

	// Seed, in row 0 of an episode, is the seed of its reset. With the actions it replays the episode.
	Seed *uint64 `json:"seed,omitempty"`
	// Scene, in the first row of a trace, is the parmod.scene document of the environment.
	Scene json.RawMessage `json:"scene,omitempty"`
	// That row also has the task's Conditions and, if there is no scene, the names of the state's Variables.
	Variables  []string `json:"variables,omitempty"`
	Conditions []string `json:"conditions,omitempty"`
}

// A TraceWriter writes a trace as JSON Lines, in which numbers read back to the same bits.
type TraceWriter struct {
	out     *bufio.Writer
	encoder *json.Encoder
	scene   []byte

	variables, conditions []string
}

// NewTraceWriter returns a writer that puts the scene document, unless it is nil, in the first row.
func NewTraceWriter(w io.Writer, scene []byte) *TraceWriter {
	out := bufio.NewWriter(w)
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return &TraceWriter{out: out, encoder: encoder, scene: scene}
}

// Name has the first row name the state's variables, unless the scene does, and the task's conditions.
func (w *TraceWriter) Name(variables, conditions []string) {
	if w.conditions = conditions; w.scene == nil {
		w.variables = variables
	}
}

// Write adds a row, and keeps none of its slices. The row may stay in a buffer until Flush.
func (w *TraceWriter) Write(row TraceRow) error {
	if w.scene != nil {
		row.Scene, w.scene = w.scene, nil
	}
	if w.variables != nil || w.conditions != nil {
		row.Variables, row.Conditions, w.variables, w.conditions = w.variables, w.conditions, nil, nil
	}
	if row.Labels == nil {
		row.Labels = []string{}
	}
	if err := w.encoder.Encode(row); err != nil {
		return fmt.Errorf("cannot write step %d of episode %d of the trace: %w", row.T, row.Episode, err)
	}
	return nil
}

// Flush writes out the rows that are still in the buffer.
func (w *TraceWriter) Flush() error { return w.out.Flush() }

// ReadTrace reads a trace of at least one row. Keys that it does not know are passed over.
// The name is for messages.
func ReadTrace(name string, data []byte) ([]TraceRow, error) {
	if h, ok := binaryHeader(data); ok {
		return nil, notATrace(name, h)
	}
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	var h Header
	if json.Unmarshal(data, &h) == nil && h.Format != "" {
		return nil, notATrace(name, h)
	}
	var rows []TraceRow
	width := 0
	for place, line := range jsonLines(name, data) {
		var row TraceRow
		if err := text.Unmarshal(place, line, &row); err != nil {
			return nil, inLine(place, err)
		}
		if len(rows) == 0 {
			width = len(row.State)
		}
		switch {
		case len(row.State) == 0 && (!row.Terminated || len(rows) == 0):
			return nil, fault.BadInput("%s: a row of a trace needs a \"state\"", place).WithHint(traceHint)
		case len(row.State) != 0 && len(row.State) != width:
			return nil, fault.BadInput("%s: the state has %s, but that of the first row has %d", place, numbers(len(row.State)), width)
		case hasNullEntry(line):
			return nil, notANumber(place)
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 {
		return nil, fault.BadInput("%s is empty; expected a trace", name).WithHint(traceHint)
	}
	return rows, nil
}

const traceHint = "parmod-eval --trace and envsim run write traces"

func notATrace(name string, h Header) error {
	noun := "a document of the format " + h.Format
	if k, known := kinds[h.Format]; known {
		noun = k.noun
	}
	return fault.BadInput("%s: expected a trace, but this is %s", name, noun).WithHint(traceHint)
}

// ReadActions reads an action of some size from each line: a JSON array or, for size 1, a number.
// The name is for messages.
func ReadActions(name string, data []byte, size int) ([][]float64, error) {
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	var actions [][]float64
	for place, line := range jsonLines(name, data) {
		if line[0] == '{' {
			return nil, fault.BadInput("%s: expected an array of numbers, but this is an object", place).
				WithHint("to replay a trace: jq -c '.action // empty' TRACE")
		}
		if size == 1 && line[0] != '[' {
			line = fmt.Appendf(nil, "[%s]", line)
		}
		action, err := ReadVector(place, line)
		if err != nil {
			return nil, inLine(place, err)
		}
		if len(action) != size {
			return nil, fault.BadInput("%s: the action has %s, but the environment takes %d", place, numbers(len(action)), size)
		}
		actions = append(actions, action)
	}
	return actions, nil
}

// ReadVector reads a state or an action: a JSON array of numbers. The name is for messages.
func ReadVector(name string, data []byte) ([]float64, error) {
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	var vector []float64
	if err := text.Unmarshal(name, data, &vector); err != nil {
		return nil, err
	}
	if hasNullEntry(data) {
		return nil, notANumber(name)
	}
	return vector, nil
}

// hasNullEntry finds null in an array of numbers. Some programs print NaN so, and it would be read as 0.
func hasNullEntry(line []byte) bool {
	parts := bytes.Split(line, []byte("null"))
	return slices.ContainsFunc(parts[:len(parts)-1], func(before []byte) bool {
		return bytes.HasSuffix(bytes.TrimRight(before, "0123456789+-.eE, \t\n"), []byte("["))
	})
}

func notANumber(place string) error { return fault.BadInput("%s: null is not a number", place) }

func numbers(count int) string {
	if count == 1 {
		return "1 number"
	}
	return fmt.Sprintf("%d numbers", count)
}
