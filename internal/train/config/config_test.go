package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/env"
	"parmod/internal/testutil/testfiles"
)

var regenerate = flag.Bool("regenerate", false, "write the config's schema from the settings")

func resolved(t *testing.T, layers ...Layer) *Config {
	t.Helper()
	c, err := Resolve(Facts{Spec: &env.Spec{}}, layers...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func file(content string) Layer { return File("c.json", []byte(content)) }

func TestAFlagBeatsTheFileWhichBeatsThePreset(t *testing.T) {
	c := resolved(t, file(`{"preset": "paper", "gamma": 0.5, "epochs": 3}`), Set("algo=ppo gamma=0.25"))
	if c.Gamma != 0.25 || c.Epochs != 3 || c.Rollout != 2048 {
		t.Errorf("gamma %v, epochs %d, rollout %d", c.Gamma, c.Epochs, c.Rollout)
	}
}

func TestEverySettingSurvivesItsFileAndItsFlag(t *testing.T) {
	want := resolved(t, Set("algo=sac preset=paper seed=9e15 time=1m30.5s hidden=3,4,5 rate=1.2345678e-7 inherit=true"))
	data, err := want.JSON()
	if err != nil {
		t.Fatal(err)
	}
	var flags []Layer
	for _, s := range Settings {
		flags = append(flags, s.Layer(s.Format(want)))
	}
	for _, got := range []*Config{resolved(t, File("c.json", data)), resolved(t, flags...)} {
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
	}
	// The header's two keys and the scene are the only ones that are no settings.
	if keys := text.Keys(reflect.TypeFor[Config]()); len(keys) != len(Settings)+3 {
		t.Errorf("%d keys but %d settings: a field lacks its help, or two share a key", len(keys), len(Settings))
	}
}

func TestSettingsAsPeopleWriteThem(t *testing.T) {
	for _, layer := range []Layer{
		file("\ufeff{“steps”:\u00a01e6,\r\n\r\n“time”: 90, \"log_std\": \u22121, \"hidden\": [1e2, 8.0]}"),
		Set("steps=1_000_000 time=1m30s log_std=\u22121 hidden=1e2,8"),
	} {
		if c := resolved(t, layer); c.Steps != 1e6 || c.Time != Duration(90*time.Second) || c.LogStd != -1 || fmt.Sprint(c.Hidden) != "[100 8]" {
			t.Errorf("got %+v", c)
		}
	}
}

func TestBadSettings(t *testing.T) {
	for want, layer := range map[string]Layer{
		`unknown key "gama" did you mean "gamma"?`:             file(`{"gama": 0.9}`),
		`unknown key "reward-scale" did you mean "reward_sc`:   file(`{"reward-scale": 1}`),
		`c.json: "gamma" is 1.5; it must be from 0 to 1`:       file(`{"gamma": 1.5}`),
		`"steps" should be a whole number`:                     file(`{"steps": 0.5}`),
		`"hidden" has 0 entries`:                               file(`{"hidden": []}`),
		`"soon" is not a time`:                                 file(`{"time": "soon"}`),
		`"seed" is given twice`:                                file(`{"seed": 1, "seed": 2}`),
		`from a newer ParMod`:                                  file(`{"format": "parmod.config", "version": 2, "novelty": 1}`),
		`--gamma is NaN`:                                       Set("gamma=nan"),
		`--rate: "0,001" is not a number`:                      Set("rate=0,001"),
		`--hidden is 0; it must be from 1`:                     Set("hidden=64,0"),
		`--steps: "1e30" is too large`:                         Set("steps=1e30"),
		`--time: "-1s" is not a time`:                          Set("time=-1s"),
		`--inherit: "maybe" is neither`:                        Set("inherit=maybe"),
		`unknown value "sak" for --algo did you mean "sac"? I`: Set("algo=sak"),
	} {
		_, err := Resolve(Facts{Spec: &env.Spec{}}, layer)
		got := fmt.Sprint(err)
		if e, ok := errors.AsType[*fault.Error](err); ok {
			got += " " + e.Hint
		}
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestOnlyTheBudgetMayDiffer(t *testing.T) {
	was := resolved(t, Set("hidden=8,8 seed=1"))
	is := resolved(t, Set("hidden=8,9 seed=1 steps=5 time=3s until=success workers=2 checkpoint_every=1s"))
	if got := fmt.Sprint(is.Differences(was)); got != "[--hidden was 8,8, and is now 8,9]" {
		t.Error(got)
	}
}

type object = map[string]any

func schemaOf(s *Setting, t reflect.Type) object {
	switch {
	case s.Choices != nil:
		return object{"enum": s.Choices}
	case t == reflect.TypeFor[Duration]():
		return object{"type": []string{"string", "number"}, "minimum": 0}
	case t.Kind() == reflect.Bool:
		return object{"type": "boolean"}
	case t.Kind() == reflect.Slice:
		return object{"type": "array", "items": schemaOf(s, t.Elem()), "minItems": 1, "maxItems": mostEntries}
	case reflect.Zero(t).CanInt():
		return object{"type": "integer", "minimum": s.Least, "maximum": s.Most}
	case reflect.Zero(t).CanFloat():
		return object{"type": "number", "minimum": s.Least, "maximum": s.Most}
	}
	return object{"type": "string"}
}

func TestSchemaListsTheSettings(t *testing.T) {
	var schema bytes.Buffer
	fmt.Fprintf(&schema, `{
  "$schema": "https://json-schema.org/draft/2020-12/schema",
  "$comment": "Generated: go test ./internal/train/config -regenerate",
  "title": "parmod.config",
  "description": "The settings of a training run. Any key may be left out.",
  "type": "object",
  "additionalProperties": false,
  "dependentRequired": {"format": ["version"], "version": ["format"]},
  "properties": {
    "format": {"const": %q},
    "version": {"const": %d},
`, formats.ConfigFormat, formats.NewHeader(formats.ConfigFormat).Version)
	for _, s := range Settings {
		property := schemaOf(&s, s.Type)
		property["description"] = s.Help
		line, err := json.Marshal(property)
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&schema, "    %q: %s,\n", s.Key, line)
	}
	schema.WriteString(`    "scene": {"$ref": "scene.schema.json"}` + "\n  }\n}\n")

	path := testfiles.Project(t, "formats/schema/config.schema.json")
	if *regenerate {
		if err := os.WriteFile(path, schema.Bytes(), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if saved, err := os.ReadFile(path); err != nil || !bytes.Equal(saved, schema.Bytes()) {
		t.Errorf("the schema is out of date (%v); run: go test ./internal/train/config -regenerate", err)
	}
}
