package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"parmod/formats"
	"parmod/internal/base/text"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/testutil/testtools"
	"parmod/internal/train/traintest"
)

var regenerate = flag.Bool("regenerate", false, "write the fixtures of the current format version again; never after its release")

// fixtureRuns has a run for each layout of a checkpoint.
var fixtureRuns = map[string]string{
	"ppo": "--env plane.json", "sac": "--env plane.json --algo sac", "ddpg": "--env plane.json --algo ddpg",
	"ddqn": "--env grid.json --algo ddqn", "q": "--env grid.json --algo q", "mod": "--env grid.json --method mod",
	"impala": "--env grid.json --method impala", "dppo": "--env grid.json --method dppo",
	"exploring": "--env plane.json --algo sac" + asFlags(traintest.Exploring),
	"encoded":   "--env grid.json --observe encoded --cycle-steps 3",
	"memory":    "--env grid.json --observe encoded --memory --algo ddqn --overlap",
}

// shellWithFiles returns a shell in whose folder every tool has written every format.
func shellWithFiles(t *testing.T, runs ...string) *testtools.Shell {
	sh := testtools.NewShell(t)
	sh.Write("plane.json", traintest.Plane)
	sh.Write("grid.json", traintest.Grid)
	sh.Run("ltlf2dfa -f '" + traintest.Task + "' | tee dfa.json | tpc -n 3 > ranks.json")
	for _, name := range runs {
		sh.Run(fmt.Sprintf(`parmod-train ranks.json -o %s %s %s --hidden 2 --actors 1 --buffer 20 --steps 400 --workers 1
			parmod-eval %[1]s --episodes 10 > %[1]s/evaluation.json && rm %[1]s/.lock`, name, asFlags(traintest.Small), fixtureRuns[name]))
	}
	sh.Run("parmod-eval ppo --episodes 1 --trace trace.jsonl")
	return sh
}

func asFlags(settings string) (flags string) {
	for setting := range strings.FieldsSeq(settings) {
		flags += " --" + strings.ReplaceAll(setting, "_", "-")
	}
	return flags + " "
}

func TestFixturesOfEveryVersionStillOpen(t *testing.T) {
	t.Parallel()
	root := testfiles.Project(t, "formats/testdata")
	if *regenerate {
		sh := shellWithFiles(t, slices.Collect(maps.Keys(fixtureRuns))...)
		version := traintest.Must(formats.ReadCheckpoint("ppo", sh.Read("ppo/resume.msgpack"))).Version
		current, files := filepath.Join(root, fmt.Sprint("v", version)), sh.Dir
		if err := errors.Join(os.RemoveAll(current), os.CopyFS(current, os.DirFS(files))); err != nil {
			t.Fatal(err)
		}
	}
	versions, _ := filepath.Glob(filepath.Join(root, "v[0-9]*"))
	if len(versions) == 0 {
		t.Fatal("there are no fixtures")
	}
	t.Log(`if this fails, see "Changing a format" in docs/reference/formats.md`)
	for _, version := range versions {
		sh := testtools.NewShell(t)
		if err := os.CopyFS(sh.Dir, os.DirFS(version)); err != nil {
			t.Fatal(err)
		}
		sh.Run("tpc -n 3 dfa.json && envsim new plane.json && envsim new grid.json")
		traintest.Must(formats.ReadTrace("trace", sh.Read("trace.jsonl")))
		sh.Run("parmod-train ranks.json --config ppo/config.json --steps 1 > policy || test $? = 3")
		policies, _ := filepath.Glob(filepath.Join(version, "*", formats.PolicyFile))
		for _, policy := range policies {
			wantFixtureGoesOn(t, sh, filepath.Base(filepath.Dir(policy)))
		}
	}
}

func wantFixtureGoesOn(t *testing.T, sh *testtools.Shell, run string) {
	var got, want formats.Evaluation
	err := errors.Join(json.Unmarshal(sh.Run("parmod-eval --episodes 10 "+run), &got), json.Unmarshal(sh.Read(run+"/evaluation.json"), &want))
	want.SuccessInterval = got.SuccessInterval // the stored one is Wilson's, which covers less than it says
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s: the policy now gives %+v, not %+v (%v)", run, got, want, err)
	}
	before, rows := traintest.Must(formats.ReadSummary(run, sh.Read(run+"/summary.json"))), sh.Read(run+"/metrics.jsonl")
	// A last row from after the checkpoint makes way for those of the longer run.
	rows = rows[:traintest.Must(formats.ReadCheckpoint(run, sh.Read(run+"/resume.msgpack"))).MetricsSize]
	sh.Run("parmod-train ranks.json --resume --steps 1000 -o " + run + " || test $? = 3")
	after := traintest.Must(formats.ReadSummary(run, sh.Read(run+"/summary.json")))
	if after.Updates <= before.Updates || len(rows) == 0 || !bytes.HasPrefix(sh.Read(run+"/metrics.jsonl"), rows) {
		t.Errorf("%s did not go on from %+v, but gave %+v", run, before, after)
	}
}

func TestOutputsFitTheirSchemasAndAreDocumented(t *testing.T) {
	t.Parallel()
	sh := shellWithFiles(t, "ppo")
	sh.Run("parmod-train ranks.json --env grid.json --algo q --until success -o solved && parmod-eval solved > solved/evaluation.json")
	manual := traintest.Must(os.ReadFile(testfiles.Project(t, "docs/reference/runs.md")))
	for file, types := range map[string][]any{
		"config.json": nil, "summary.json": {formats.Summary{}},
		"metrics.jsonl": {formats.Metrics{}, formats.PhaseMetrics{}}, "evaluation.json": {formats.Evaluation{}, formats.Failures{}},
	} {
		path := testfiles.Project(t, "formats/schema/"+strings.TrimSuffix(file, filepath.Ext(file))+".schema.json")
		schema := traintest.Must(jsonschema.NewCompiler().Compile(path))
		for values := json.NewDecoder(bytes.NewReader(sh.Run("cat ppo/" + file + " solved/" + file))); values.More(); {
			var value map[string]any
			traintest.Must(0, values.Decode(&value))
			if err := schema.Validate(value); err != nil {
				t.Fatalf("%s: %v", file, err)
			}
			if value["steps"], value["episodes"] = -1, -1; schema.Validate(value) == nil {
				t.Fatalf("the schema of %s takes a negative count", file)
			}
		}
		for _, document := range types {
			for key := range text.Keys(reflect.TypeOf(document)) {
				if !bytes.Contains(traintest.Must(os.ReadFile(path)), []byte(`"`+key+`": {`)) || !bytes.Contains(manual, []byte("`"+key+"`")) {
					t.Errorf("%q of %s is missing from its schema or from docs/reference/runs.md", key, file)
				}
			}
		}
	}
}
