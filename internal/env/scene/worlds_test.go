package scene_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"parmod/internal/env/scene"
	"parmod/internal/env/space"
	"parmod/internal/testutil/testfiles"
)

func TestOptionsGiveThePublishedRooms(t *testing.T) {
	for arg, want := range map[string]struct {
		file    string
		horizon int
	}{
		"rooms":        {"rooms-9", 150},
		"rooms:size=4": {"rooms-16", 180},
		"rooms:rows=4,columns=4,shut=r32-r22+R01-R11+r02 - r12+r13-r23+r01-r11": {"rooms-16-shut", 180},
	} {
		s := load(t, arg)
		if !bytes.Equal(s.Scene(), load(t, testfiles.Project(t, "examples/scenes/"+want.file+".json")).Scene()) || s.Spec().Horizon != want.horizon {
			t.Errorf("%s gave\n%s", arg, s.Scene())
		}
	}
	open := load(t, "rooms:shut=none")
	if sameAgain(t, open); !bytes.Contains(open.Scene(), []byte(`"shut": []`)) {
		t.Errorf("shut=none gave\n%s", open.Scene())
	}
}

func TestAmongManyRoomsTheTaskNamesTheGoals(t *testing.T) {
	s := load(t, "rooms:rows=12,columns=9", "r10_2", "other", "r35")
	if sameAgain(t, s); !slices.Equal(s.Spec().Propositions, []string{"r00", "r35", "r10_2", "r11_8"}) {
		t.Errorf("got %s", s)
	}
}

func TestCraftIsAnOpenGridWithNoHints(t *testing.T) {
	s := load(t, "craft")
	spec, world := s.Spec(), s.World()
	if state := start(t, s, 0).Frame().State; !slices.Equal(state, []float64{19, 19}) ||
		!slices.Equal(spec.Variables, []space.Variable{{Kind: space.Category, High: 38}, {Kind: space.Category, High: 38, Group: 1}}) {
		t.Errorf("it starts at %v, with the variables %v", state, spec.Variables)
	}
	var found []string
	margins := make([]float64, len(spec.Propositions))
	for cell := range 39 * 39 {
		x, y := float64(cell%39), float64(cell/39)
		labels := world.Label(margins, []float64{x, y})
		found = append(found, spec.Names(labels)...)
		for p, margin := range margins {
			if margin != map[bool]float64{true: 1, false: -1}[labels.Has(p)] {
				t.Fatalf("%s has the margin %v at (%v, %v)", spec.Propositions[p], margin, x, y)
			}
		}
		for action, want := range [][]float64{{x, min(y+1, 38)}, {min(x+1, 38), y}, {x, max(y-1, 0)}, {max(x-1, 0), y}} {
			state := []float64{x, y}
			if world.Step(state, []float64{float64(action)}); !slices.Equal(state, want) {
				t.Fatalf("action %d at (%v, %v) leads to %v", action, x, y, state)
			}
		}
	}
	// A scene holds only the seed, so stored policies rely on the map that it draws.
	if got := strings.Join(found, ""); got != "gdepgndchknfoiakcibmmhjllfopbjae" {
		t.Errorf("row by row, the letters are %s", got)
	}
	if slices.Sort(found); strings.Join(found, "") != "aabbccddeeffgghhiijjkkllmmnnoopp" {
		t.Errorf("the letters are %v", found)
	}
}

func TestEachSeedDrawsItsOwnCraftMap(t *testing.T) {
	seen := map[[2]float64]bool{}
	for _, seed := range []string{"0", "1", "2"} {
		world, margins := load(t, "craft:letters=1,copies=1,seed="+seed).World(), make([]float64, 1)
		for cell := range 39 * 39 {
			if place := [2]float64{float64(cell % 39), float64(cell / 39)}; world.Label(margins, place[:]) != 0 {
				seen[place] = true
			}
		}
	}
	if len(seen) != 3 {
		t.Errorf("three seeds put the letter at %v", seen)
	}
}

func TestBadRoomsAndCraft(t *testing.T) {
	for arg, want := range map[string]string{
		"rooms:size=0":               `"size" must be between 1 and 100`,
		"rooms:columns=101":          `"columns" must be between 1 and 100`,
		"rooms:size=4,rows=2":        "cannot go with either",
		"rooms:shut=r00-r11":         "share a wall",
		"rooms:shut=r00":             "not a door",
		"rooms:shut=r22-r23":         "from r00 to r22",
		"rooms:shut=r00-r01,r01-r11": "with a plus",
		"rooms:goals=r33":            `"goals" names the room "r33"`,
		"rooms:goals=r11+r11":        `two propositions are named "r11"`,
		"craft:letters=27":           `"letters" must be between 1 and 26`,
		"craft:size=4,copies=1":      "16 letters and a start do not fit",
	} {
		_, err := scene.Load(arg, nil)
		wantRefusal(t, arg, err, want)
	}
}

func TestLettersIsDescribedAsABoxOfBytes(t *testing.T) {
	spec := load(t, "letters").Spec()
	if parts := spec.Spaces.Observation; len(parts) != 1 || !slices.Equal(parts[0].Shape, []int{7, 7, 13}) || parts[0].Type != "uint8" ||
		spec.Spaces.Validate(len(spec.State), 1) != nil || spec.Pictures() != nil || spec.Horizon != 75 || strings.Join(spec.Propositions, "") != "abcdefghijkl" {
		t.Errorf("got %+v, with %v and the horizon %d", spec.Spaces, spec.Propositions, spec.Horizon)
	}
	if at := (2*7+5)*13 + 3; spec.State[at] != "d_2_5" || spec.Variables[at] != (space.Variable{Kind: space.Whole, High: 1, Group: 3}) {
		t.Errorf("variable %d is %s, %+v", at, spec.State[at], spec.Variables[at])
	}
}

func TestBadLettersAndFlatWorld(t *testing.T) {
	for arg, want := range map[string]string{
		"zones:count=49":     `"count" must be between 1 and 48`,
		"letters:size=8":     "must be odd",
		"letters:size=33":    `"size" must be between 3 and 31`,
		"letters:letters=27": `"letters" must be between 1 and 26`,
		"letters:copies=0":   `"copies" must be between 1 and`,
		"letters:size=3":     "24 letters on a map of 9 cells",
		"letters:copies=3":   "do not leave a free way",
	} {
		_, err := scene.Load(arg, nil)
		wantRefusal(t, arg, err, want)
	}
	for disc, want := range map[string]string{
		`"pos": [0, 0], "radius": 1`:                  `"discs[0].color" is missing`,
		`"color": "red", "radius": 1`:                 `"discs[0].pos" is missing`,
		`"color": "red", "pos": [0, 0]`:               `"discs[0].radius" is missing`,
		`"color": "red", "pos": [0, 0], "radius": -1`: `"discs[0].radius" must be between`,
		`"color": "red", "pos": [0, 0], "radius": 3`:  "no room to start in",
	} {
		_, err := scene.Parse("doc", document("flatworld", `, "discs": [{`+disc+`}]`))
		wantRefusal(t, disc, err, want)
	}
}
