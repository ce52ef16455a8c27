package scene_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/internal/base/fault"
	"parmod/internal/env/scene"
	"parmod/internal/testutil/testfiles"
)

func document(env, keys string) []byte {
	return fmt.Appendf(nil, `{"format": "parmod.scene", "version": 1, "env": %q%s}`, env, keys)
}

func examples(t testing.TB) []string {
	paths, err := filepath.Glob(testfiles.Project(t, "examples/scenes/*.json"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no example scenes: %v", err)
	}
	return paths
}

// sameAgain checks that a scene's document gives the same scene.
func sameAgain(t *testing.T, s *scene.Scene) {
	t.Helper()
	again, err := scene.Parse("again", s.Scene())
	must(t, err)
	if !bytes.Equal(again.Scene(), s.Scene()) || !reflect.DeepEqual(again.Spec(), s.Spec()) {
		t.Fatalf("%s\ncame back as\n%s", s.Scene(), again.Scene())
	}
	actions := slices.Repeat([][]float64{s.Spec().High, s.Spec().Low, s.Spec().High}, 5)
	var want, got bytes.Buffer
	_, errWant := scene.Play(&want, s, 3, actions)
	_, errGot := scene.Play(&got, again, 3, actions)
	if must(t, errors.Join(errWant, errGot)); want.String() != got.String() {
		t.Errorf("%s behaves differently once read back", s)
	}
}

func TestDocumentsAreCanonical(t *testing.T) {
	args := append(examples(t), "waterworld:maps=random,speed=3,actions=discrete,noise=0.2", "racecar:start=random")
	for _, kind := range scene.Kinds {
		args = append(args, kind.Name)
	}
	for _, arg := range args {
		sameAgain(t, load(t, arg, "one", "två"))
	}
	want := load(t, "").Scene()
	spelled := "Waterworld: size=2e1, horizon=1e2, seed=0,speed=2,maps=fixed,actions=continuous,noise=0,colors=red+green+blue,"
	if got := load(t, spelled).Scene(); !bytes.Equal(got, want) {
		t.Errorf("spelling out the defaults gave\n%s", got)
	}
	if bytes.Equal(load(t, "waterworld:seed=1").Scene(), want) {
		t.Error("the seed does not change the map")
	}
}

func FuzzParse(f *testing.F) {
	for _, path := range examples(f) {
		data, err := os.ReadFile(path)
		must(f, err)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := scene.Parse("fuzz", data); err == nil {
			sameAgain(t, s)
		} else if fault.Status(err) != fault.StatusBadInput {
			t.Fatal(err)
		}
	})
}

func TestWaterworldFollowsTheTask(t *testing.T) {
	task := strings.Fields("c1 c2 c3 c4 c5 c6 c7 c8")
	for _, c := range []struct {
		arg          string
		propositions []string
		want         string
	}{
		{"", nil, "waterworld (size=20, horizon=100) with red, green, blue"},
		{"", task[:2], "waterworld (size=20, horizon=100) with c1, c2"},
		{"waterworld", task, "waterworld (size=30, horizon=300) with c1, c2, c3, c4, c5, c6, c7, c8"},
		{"waterworld:colors=a+b,maps=random,size=25", task, "waterworld (size=25, speed=2, maps=random, horizon=100) with a, b"},
	} {
		s := load(t, c.arg, c.propositions...)
		if spec := s.Spec(); s.String() != c.want || len(spec.State) != 4+3*4*len(spec.Propositions) {
			t.Errorf("got %q with %d state variables, want %q", s, len(spec.State), c.want)
		}
	}
}

func TestConditionsComeAfterTheWorldsPropositions(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a:b.json")
	must(t, os.WriteFile(path, document("waterworld", `, "labels": {"slow": "abs(vx) < 1", "fast": "vx > 0.5"}`), 0o600))
	s := load(t, path+":horizon=7", "fast", "red")
	if spec := s.Spec(); !slices.Equal(spec.Propositions, []string{"red", "fast", "slow"}) || spec.Horizon != 7 || s.Own() != 0b001 {
		t.Fatalf("got %s", s)
	}
	batch := start(t, s, 0)
	must(t, batch.Step(firstLane, []float64{2, 0}))
	if frame := batch.Frame(); frame.Labels[0] != 0b010 || !slices.Equal(frame.Margins[1:], []float64{1.5, -1}) {
		t.Errorf("got labels %b and margins %v", frame.Labels[0], frame.Margins)
	}
	if !bytes.Equal(load(t, path).Scene(), load(t, path+":horizon=100").Scene()) {
		t.Error("a path with a colon was misread")
	}
}

func TestOfficeIsAsPublished(t *testing.T) {
	sites := map[[2]int]string{
		{1, 1}: "a", {1, 7}: "b", {10, 7}: "c", {10, 1}: "d", {7, 4}: "mail", {8, 2}: "coffee", {3, 6}: "coffee", {4, 4}: "office",
		{4, 1}: "plant", {7, 1}: "plant", {4, 7}: "plant", {7, 7}: "plant", {1, 4}: "plant", {10, 4}: "plant",
	}
	open := func(x, y, toX, toY int) bool {
		switch {
		case toX < 0 || toY < 0 || toX > 11 || toY > 8:
			return false
		case x/3 != toX/3:
			return y == 1 || y == 7
		case y/3 != toY/3:
			return x == 1 || x == 10 || max(y, toY) == 6 && (x == 4 || x == 7)
		}
		return true
	}
	s := load(t, "office")
	if state := start(t, s, 0).Frame().State; !slices.Equal(state, []float64{2, 1}) || s.Spec().Horizon != 1000 || !s.Spec().Discrete {
		t.Errorf("%s starts at %v", s, state)
	}
	for cell := range 12 * 9 {
		x, y := cell%12, cell/12
		moved, err := s.StartingAt([]float64{float64(x), float64(y)})
		must(t, err)
		for action, to := range [][2]int{{x, y + 1}, {x + 1, y}, {x, y - 1}, {x - 1, y}} {
			if !open(x, y, to[0], to[1]) {
				to = [2]int{x, y}
			}
			batch := start(t, moved, 0)
			must(t, batch.Step(firstLane, []float64{float64(action)}))
			frame := batch.Frame()
			if labels := strings.Join(s.Spec().Names(frame.Labels[0]), " "); [2]int{int(frame.State[0]), int(frame.State[1])} != to || labels != sites[to] {
				t.Errorf("action %d at (%d, %d) led to %v %q, want %v %q", action, x, y, frame.State, labels, to, sites[to])
			}
		}
	}
}

func wantRefusal(t *testing.T, input string, err error, want string) {
	t.Helper()
	e, ok := errors.AsType[*fault.Error](err)
	if !ok || e.Status != fault.StatusBadInput || !strings.Contains(err.Error()+"; "+e.Hint, want) {
		t.Errorf("%s: got %v (%#v), want %q", input, err, e, want)
	}
}

func TestBadOptions(t *testing.T) {
	for arg, want := range map[string]string{
		"racecr":                        `did you mean "racecar"?`,
		"racecr:start=random":           `did you mean "racecar"?`,
		"nowhere.json":                  "cannot read nowhere.json",
		"racecar:size=3":                `racecar has no option "size"; It has: start, horizon, noise`,
		"waterworld:colours=red":        `did you mean "colors"?`,
		"waterworld:colors=red,blue":    "colors=red+blue",
		"waterworld:colors=red+red":     `two propositions are named "red"`,
		"waterworld:colors=red+":        "has no name",
		"waterworld:size":               "needs a value",
		"waterworld:size=big":           `"big" is not a number`,
		"waterworld:size=NaN":           "not a number",
		"waterworld:size=inf":           `"size" must be between 5 and 1000000`,
		"waterworld:size=9,size=8":      "given twice",
		"waterworld:speed=21":           `"speed" must be between 0 and 20`,
		"waterworld:seed=-1":            "cannot be negative",
		"waterworld:maps=rnadom":        `did you mean "random"?`,
		"waterworld:maps=random,seed=1": "cannot go with random maps",
		"office:horizon=0":              `"horizon" must be between 1 and`,
		"office:horizon=1.5":            "not a whole number",
		"pendulum:noise=10":             `"noise" must be between 0 and 1`,
	} {
		_, err := scene.Load(arg, nil)
		wantRefusal(t, arg, err, want)
	}
	var many []string
	for i := range 65 {
		many = append(many, fmt.Sprint("p", i))
	}
	_, err := scene.Load("", many)
	wantRefusal(t, "65 propositions", err, "can have 64 propositions")
}

func TestBadDocuments(t *testing.T) {
	const ball, square = `"balls": [{"color": "red", "pos": [1, 1]}]`, `"walls": [[[0, 0], [9, 0], [9, 9], [0, 9]]]`
	for _, c := range []struct{ env, keys, want string }{
		{"", `"horizon": 1`, `"env" must name a built-in world`},
		{"office", `"horizon": "long"`, `doc: "horizon" should be a whole number`},
		{"office", `"balls": []`, `unknown key "balls"`},
		{"office", `"labels": {"mail": "x > 1"}`, `two propositions are named "mail"`},
		{"office", `"labels": {"east": "z > 1"}`, `doc: the label "east": the state has no variable "z"`},
		{"grid", `"map": ["@k"], "legend": {"k": ""}`, "has no name"},
		{"waterworld", ball + `, "seed": 2`, "cannot also draw them"},
		{"waterworld", `"balls": []`, "between 1 and 1000 balls"},
		{"waterworld", `"balls": [{"colour": "red"}]`, `did you mean "color"?`},
		{"waterworld", `"balls": [{"color": "red"}]`, `"balls[0].pos" is missing`},
		{"waterworld", `"balls": [{"color": "red", "pos": [1, 21]}]`, `"balls[0].pos[1]" must be between 0 and 20`},
		{"waterworld", `"balls": [{"color": "red", "pos": [1, null]}]`, `there is a null in "balls"`},
		{"waterworld", `"agent": [1, 2, 3]`, "should have 2 entries"},
		{"racecar", `"agent": [0, 0]`, "off the track"},
		{"racecar", square + `, "agent": [0, 4]`, "off the track"},
		{"racecar", `"walls": []`, "between 3 and"},
		{"racecar", `"walls": [[[0, 0], [1, 1]]]`, "at least 3"},
		{"racecar", `"walls": [[[0, 0], [0, 0], [0, 0]]], "start": "random"`, "too narrow"},
		{"racecar", `"goals": [{"name": "g", "pos": [0, 0], "radius": -1}]`, `"goals[0].radius"`},
		{"halfcheetah", `"points": [{"name": "p"}]`, `"points[0].x" is missing`},
	} {
		_, err := scene.Parse("doc", document(c.env, ", "+c.keys))
		wantRefusal(t, c.keys, err, c.want)
	}
}

func TestASceneNamesThePresetOfItsWorld(t *testing.T) {
	for name, want := range map[string]string{
		"waterworld": "waterworld", "racecar": "racecar", "halfcheetah": "halfcheetah", "office": "grid", "grid": "grid", "pendulum": "pendulum",
		"rooms": "", "craft": "", "letters": "", "flatworld": "", "zones": "",
	} {
		s, err := scene.Parse(name, document(name, `, "labels": {"always": "1 > 0"}`))
		if err != nil {
			t.Fatal(err)
		}
		if got := s.Spec().Preset; got != want {
			t.Errorf("%s has the preset %q, not %q", name, got, want)
		}
	}
}
