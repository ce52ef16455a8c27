// Package scene turns the value of --env, or a parmod.scene document, into a built-in environment.
//
// A new world is a package under env, a function here that builds it from its document, and a line in
// the table [Kinds].
package scene

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/cli/command"
	"parmod/internal/env"
	"parmod/internal/env/condition"
)

// A Kind is one of the built-in worlds.
type Kind struct {
	Name    string
	About   string
	Options []string // the keys of its document that NAME:key=value may set

	blank func() formats.SceneDocument
	// build checks a document, fills in its defaults and returns its world.
	build func(doc formats.SceneDocument, propositions []string) (env.World, error)
}

// Kinds is the table of worlds. The first is the default.
var Kinds = []Kind{
	kind("waterworld", "touch coloured balls that bounce round a box", buildWaterworld,
		"size", "speed", "seed", "colors", "maps", "actions"),
	kind("racecar", "drive through goals on a ring without meeting a wall", buildRacecar, "start"),
	kind("halfcheetah", "run to points on a line, in MuJoCo's planar body", buildHalfCheetah),
	kind("office", "fetch coffee and mail through twelve rooms", buildOffice),
	kind("grid", "walk a maze of your own, drawn as text", buildGrid),
	kind("pendulum", "swing a rod upright, for Gymnasium's reward", buildPendulum),
	kind("rooms", "steer a point through doors to the centres of rooms", buildRooms, "size", "rows", "columns", "shut", "goals"),
	kind("craft", "find letters on a large open grid, with no hint of where they are", buildCraft, "size", "letters", "copies", "seed"),
	kind("letters", "walk to letters on a small torus, with a new map in each episode", buildLetters, "size", "letters", "copies"),
	kind("flatworld", "move a point through coloured discs that overlap", buildFlatWorld),
	kind("zones", "steer a robot with range sensors among coloured discs, which lie anew in each episode", buildZones, "count"),
}

func kind[D any, P interface {
	*D
	formats.SceneDocument
}](name, about string, build func(P, []string) (env.World, error), options ...string) Kind {
	return Kind{
		Name: name, About: about, Options: append(options, "horizon", "noise"),
		blank: func() formats.SceneDocument { return P(new(D)) },
		build: func(doc formats.SceneDocument, propositions []string) (env.World, error) {
			return build(doc.(P), propositions)
		},
	}
}

func findKind(name string) *Kind {
	if i := slices.IndexFunc(Kinds, func(k Kind) bool { return strings.EqualFold(k.Name, name) }); i >= 0 {
		return &Kinds[i]
	}
	return nil
}

func kindNames() (names []string) {
	for _, k := range Kinds {
		names = append(names, k.Name)
	}
	return names
}

// A Scene is a built-in environment, and an [env.Source]. Its Scene method returns its document
// with every default filled in, from which [Parse] makes the same environment.
type Scene struct {
	*env.Simulator
	world    env.World
	settings []string
}

// World returns the world itself. Its propositions are the first of the scene's; those that the
// scene defines by conditions come after them.
func (s *Scene) World() env.World { return s.world }

// Own returns the propositions of the world itself, which are all that its view knows.
func (s *Scene) Own() env.Labels { return 1<<len(s.world.Spec().Propositions) - 1 }

// Viewer returns the world if it is an [env.Viewer], and otherwise nil.
func (s *Scene) Viewer() env.Viewer {
	viewer, _ := s.world.(env.Viewer)
	return viewer
}

// String describes the scene in a line.
func (s *Scene) String() string {
	spec := s.Spec()
	description := fmt.Sprintf("%s (%s)", spec.Name, strings.Join(s.settings, ", "))
	if len(spec.Propositions) > 0 {
		description += " with " + strings.Join(spec.Propositions, ", ")
	}
	return description
}

// Load returns the scene that the value of --env stands for: the name of a world or a scene file,
// either of which may be followed by ":key=value,...". The empty string is the default world.
// The propositions of the task, which may be nil, are the default colours of Waterworld, and the
// default goals among many rooms.
func Load(arg string, propositions []string) (*Scene, error) {
	if arg == "" {
		arg = Kinds[0].Name
	}
	source, options := splitOptions(arg)
	k, doc, err := open(source)
	if err != nil {
		return nil, err
	}
	if err := k.setOptions(doc, options); err != nil {
		return nil, err
	}
	return k.resolve(source, doc, propositions)
}

// Parse returns the scene of a parmod.scene document. The name is for messages.
func Parse(name string, data []byte) (*Scene, error) {
	k, doc, err := decode(name, data)
	if err != nil {
		return nil, err
	}
	return k.resolve(name, doc, nil)
}

// splitOptions splits off what follows a colon, unless the colon is part of a path.
func splitOptions(arg string) (source, options string) {
	if name, options, _ := strings.Cut(arg, ":"); findKind(name) != nil {
		return name, options
	}
	i := strings.LastIndexByte(arg, ':')
	if _, err := os.Stat(arg); err == nil || i < 0 || strings.ContainsAny(arg[i:], `/\`) {
		return arg, ""
	}
	return arg[:i], arg[i+1:]
}

// open returns the document of a world's name, or that in a file.
func open(source string) (*Kind, formats.SceneDocument, error) {
	if k := findKind(source); k != nil {
		return k, k.blank(), nil
	}
	_, err := os.Stat(source)
	if err != nil && source != "-" && filepath.Ext(source) == "" && !strings.ContainsAny(source, `/\`) {
		return nil, nil, fault.BadInput("%q is neither a built-in world nor a file", source).
			WithChoices(source, "The worlds are", kindNames())
	}
	name, data, err := command.ReadFile(source)
	if err != nil {
		return nil, nil, err
	}
	return decode(name, data)
}

func decode(name string, data []byte) (*Kind, formats.SceneDocument, error) {
	data, err := formats.OpenJSON(name, data, formats.SceneFormat)
	if err != nil {
		return nil, nil, err
	}
	var head formats.Scene
	if err := text.Unmarshal(name, data, &head); err != nil {
		return nil, nil, err
	}
	k := findKind(head.Env)
	if k == nil {
		return nil, nil, fault.BadInput("%s: \"env\" must name a built-in world, but is %q", name, head.Env).
			WithChoices(head.Env, "The worlds are", kindNames())
	}
	doc, keys := k.blank(), map[string]any{}
	if err := cmp.Or(text.UnmarshalStrict(name, data, doc), text.Unmarshal(name, data, &keys)); err != nil {
		return nil, nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if hasNull(keys[key]) {
			return nil, nil, fault.BadInput("%s: there is a null in %q", name, key).WithHint("leave a key out to get its default")
		}
	}
	return k, doc, nil
}

// hasNull finds null in a JSON value. Some programs print NaN so, and it would be read as 0.
func hasNull(value any) bool {
	switch v := value.(type) {
	case []any:
		return slices.ContainsFunc(v, hasNull)
	case map[string]any:
		return slices.ContainsFunc(slices.Collect(maps.Values(v)), hasNull)
	}
	return value == nil
}

// resolve builds the scene of a document.
func (k *Kind) resolve(name string, doc formats.SceneDocument, propositions []string) (_ *Scene, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	}()
	common := doc.Common()
	common.Header, common.Env = formats.NewHeader(formats.SceneFormat), k.Name
	if err := within("noise", common.Noise, 0, 1); err != nil {
		return nil, err
	}
	world, err := k.build(doc, propositions)
	if err != nil {
		return nil, err
	}
	if err := within("horizon", *common.Horizon, 1, maxHorizon); err != nil {
		return nil, err
	}
	conditions, err := condition.CompileSet(common.Labels, world.Spec().State)
	if err != nil {
		return nil, err
	}
	labelled := conditions.Extend(world)
	if err := checkNames(labelled.Spec().Propositions); err != nil {
		return nil, err
	}
	document, err := formats.MarshalScene(doc)
	if err != nil {
		return nil, err
	}
	return &Scene{env.NewSimulator(labelled, common.Noise, document), world, k.settings(doc)}, nil
}
