package formats_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"pgregory.net/rapid"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env/scene"
)

// validatorOf returns a check of JSON texts against a schema.
func validatorOf(t *testing.T, name string) func(data []byte) error {
	schema, err := jsonschema.NewCompiler().Compile("schema/" + name + ".schema.json")
	if err != nil {
		t.Fatal(err)
	}
	return func(data []byte) error {
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		if err != nil {
			return err
		}
		return schema.Validate(value)
	}
}

func TestScenesAndTracesFitTheirSchemas(t *testing.T) {
	validScene, validRow := validatorOf(t, "scene"), validatorOf(t, "trace")
	args, err := filepath.Glob("../examples/scenes/*.json")
	if err != nil || len(args) == 0 {
		t.Fatalf("no example scenes: %v", err)
	}
	for _, path := range args {
		if data, err := os.ReadFile(path); err != nil || validScene(data) != nil {
			t.Errorf("%s: %v, %v", path, err, validScene(data))
		}
	}
	for _, kind := range scene.Kinds {
		args = append(args, kind.Name)
	}
	for _, arg := range append(args, "waterworld:maps=random,actions=discrete,noise=0.1", "racecar:start=random") {
		s, err := scene.Load(arg, nil)
		if err != nil {
			t.Fatal(err)
		}
		if err := validScene(s.Scene()); err != nil {
			t.Errorf("%s: %v", arg, err)
		}
		var trace bytes.Buffer
		if _, err := scene.Play(&trace, s, math.MaxUint64, slices.Repeat([][]float64{s.Spec().High}, 30)); err != nil {
			t.Fatal(err)
		}
		for line := range bytes.Lines(trace.Bytes()) {
			if err := validRow(line); err != nil {
				t.Errorf("%s: %v", arg, err)
			}
		}
	}
	for _, keys := range []string{`"env": "office", "size": 9`, `"env": "waterworld", "seed": 1, "balls": [{"color": "a", "pos": [1, 1]}]`} {
		if validScene([]byte(`{"format": "parmod.scene", "version": 1, `+keys+`}`)) == nil {
			t.Errorf("the schema takes %s", keys)
		}
	}
	if validRow([]byte(`{"episode": 0, "t": 1, "state": [1], "labels": []}`)) == nil {
		t.Error("the schema takes a step without an action")
	}
}

func TestMarshalSceneOnlyAddsSpace(t *testing.T) {
	awkward := rapid.StringOf(rapid.RuneFrom([]rune(`a"\,:[]{}<é` + "\n")))
	rapid.Check(t, func(t *rapid.T) {
		doc := &formats.GridScene{Map: rapid.SliceOfN(awkward, 1, 3).Draw(t, "map"), Legend: rapid.MapOfN(awkward, awkward, 1, 3).Draw(t, "legend")}
		data, err := formats.MarshalScene(doc)
		var back formats.GridScene
		if err != nil || json.Unmarshal(data, &back) != nil || !reflect.DeepEqual(&back, doc) {
			t.Fatalf("%+v became %s (%v)", doc, data, err)
		}
	})
}

func TestTraceNumbersComeBackToTheBit(t *testing.T) {
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	rapid.Check(t, func(t *rapid.T) {
		numbers := append(rapid.SliceOf(rapid.Float64()).Draw(t, "numbers"), math.Copysign(0, -1), 0.1+0.7, 5e-324)
		seed := rapid.Uint64().Draw(t, "seed")
		var out bytes.Buffer
		w := formats.NewTraceWriter(&out, []byte("{\n\"a\": \"<\"\n}\n"))
		for _, row := range []formats.TraceRow{{State: numbers, Seed: &seed}, {T: 1, Action: numbers, State: numbers}} {
			if err := w.Write(row); err != nil {
				t.Fatal(err)
			}
		}
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		rows, err := formats.ReadTrace("t", out.Bytes())
		if err != nil || len(rows) != 2 || *rows[0].Seed != seed || string(rows[0].Scene) != `{"a":"<"}` || rows[1].Scene != nil ||
			!slices.EqualFunc(rows[0].State, numbers, sameBits) || !slices.EqualFunc(rows[1].Action, numbers, sameBits) {
			t.Fatalf("%s came back as %+v (%v)", out.Bytes(), rows, err)
		}
	})
}

func TestTracesAsPeopleSaveThem(t *testing.T) {
	rows, err := formats.ReadTrace("t", []byte("\ufeff\r\n{“t”: 0, “state”: [1]}\r\n\r\n{\"t\": 1e0,\u00a0\"state\": [\u22122], \"mine\": 1}"))
	if want := []formats.TraceRow{{State: []float64{1}}, {T: 1, State: []float64{-2}}}; err != nil || !reflect.DeepEqual(rows, want) {
		t.Errorf("got %+v, %v", rows, err)
	}
}

func TestBadTraces(t *testing.T) {
	const row = `{"t": 0, "state": [1, 2]}` + "\n"
	for data, want := range map[string]string{
		" \n":                                "t is empty",
		"{\n\"format\": \"parmod.scene\"\n}": "this is a scene",
		`{"episodes": 200}`:                  `line 1: a row of a trace needs a "state"`,
		`{"terminated": true}`:               `needs a "state"`,
		row + "\n" + `{"state": [1]}`:        "line 3: the state has 1 number,",
		row + `{"state": [1, null]}`:         "line 2: null is not a number",
		row + `{"t": x}`:                     "t, line 2, column 7: bad JSON",
		row + `{"t": 1, "sta`:                "line 2: the JSON ends too early",
	} {
		if _, err := formats.ReadTrace("t", []byte(data)); fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}
