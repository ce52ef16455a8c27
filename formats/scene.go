package formats

import (
	"bytes"
	"encoding/json"
)

// A Scene holds what every parmod.scene document has. Env says which of the types that embed a
// Scene describes the rest. A field that is left out takes the world's default.
type Scene struct {
	Header
	Env     string `json:"env"`
	Horizon *int   `json:"horizon,omitempty"`
	// Noise disturbs actions: the deviation of a Gaussian as a share of half the action's range or,
	// for discrete actions, the chance of a random one.
	Noise float64 `json:"noise,omitempty"`
	// Labels defines further propositions, as conditions on the state variables.
	Labels map[string]string `json:"labels,omitempty"`
}

// A SceneDocument is a pointer to one of the types that embed a [Scene].
type SceneDocument interface {
	Common() *Scene
}

// Common returns s.
func (s *Scene) Common() *Scene { return s }

// A WaterworldScene is a scene of the env "waterworld". It either lists its Balls, or has them
// drawn from Colors, Speed and Seed.
type WaterworldScene struct {
	Scene
	Size    *float64         `json:"size,omitempty"`
	Actions string           `json:"actions,omitempty"` // "continuous" or "discrete"
	Maps    string           `json:"maps,omitempty"`    // "fixed", or "random" for new balls in each episode
	Colors  []string         `json:"colors,omitempty"`
	Speed   *float64         `json:"speed,omitempty"`
	Seed    *uint64          `json:"seed,omitempty"`
	Agent   *[2]float64      `json:"agent,omitempty"`
	Balls   []WaterworldBall `json:"balls,omitempty"`
}

// A WaterworldBall is a ball of a [WaterworldScene] at the start of an episode.
type WaterworldBall struct {
	Color string      `json:"color"`
	Pos   *[2]float64 `json:"pos"`
	Vel   [2]float64  `json:"vel"`
}

// A RacecarScene is a scene of the env "racecar".
type RacecarScene struct {
	Scene
	Start string        `json:"start,omitempty"` // "fixed" at Agent, or "random"
	Agent *[2]float64   `json:"agent,omitempty"`
	Goals []RacecarGoal `json:"goals,omitzero"`
	// Walls are closed polygons. The track is what lies inside an odd number of them.
	Walls [][][2]float64 `json:"walls,omitempty"`
}

// A RacecarGoal is a circle of a [RacecarScene] in which a proposition holds.
type RacecarGoal struct {
	Name   string      `json:"name"`
	Pos    *[2]float64 `json:"pos"`
	Radius *float64    `json:"radius,omitempty"`
}

// A HalfCheetahScene is a scene of the env "halfcheetah".
type HalfCheetahScene struct {
	Scene
	Points []HalfCheetahPoint `json:"points,omitzero"`
}

// A HalfCheetahPoint is a stretch of the ground of a [HalfCheetahScene] on which a proposition holds.
type HalfCheetahPoint struct {
	Name   string   `json:"name"`
	X      *float64 `json:"x"`
	Radius *float64 `json:"radius,omitempty"`
}

// A GridScene is a scene of the env "grid" or "office", which differ only in their default map.
type GridScene struct {
	Scene
	Map    []string          `json:"map,omitempty"`    // the grid drawn as text, top row first
	Legend map[string]string `json:"legend,omitempty"` // the proposition for which a character stands
}

// A PendulumScene is a scene of the env "pendulum".
type PendulumScene struct {
	Scene
}

// A RoomsScene is a scene of the env "rooms". A room is named by its row and column, as in "r12".
type RoomsScene struct {
	Scene
	Size    *int     `json:"size,omitempty"` // stands for both Rows and Columns
	Rows    *int     `json:"rows,omitempty"`
	Columns *int     `json:"columns,omitempty"`
	Shut    []string `json:"shut,omitzero"`  // the doors that are shut, as in "r01-r11"
	Goals   []string `json:"goals,omitzero"` // the rooms that have a proposition
}

// A CraftScene is a scene of the env "craft": an open square grid, on which Seed scatters some
// Copies of each of the first Letters of the alphabet.
type CraftScene struct {
	Scene
	Size    *int    `json:"size,omitempty"`
	Letters *int    `json:"letters,omitempty"`
	Copies  *int    `json:"copies,omitempty"`
	Seed    *uint64 `json:"seed,omitempty"`
}

// A LettersScene is a scene of the env "letters": a square torus, on which each episode scatters some
// Copies of each of the first Letters of the alphabet.
type LettersScene struct {
	Scene
	Size    *int `json:"size,omitempty"`
	Letters *int `json:"letters,omitempty"`
	Copies  *int `json:"copies,omitempty"`
}

// A ZonesScene is a scene of the env "zones", with Count colours.
type ZonesScene struct {
	Scene
	Count *int `json:"count,omitempty"`
}

// A FlatWorldScene is a scene of the env "flatworld".
type FlatWorldScene struct {
	Scene
	Discs []FlatWorldDisc `json:"discs,omitzero"`
}

// A FlatWorldDisc is a disc of a [FlatWorldScene] in which a proposition holds. Several may share one.
type FlatWorldDisc struct {
	Color  string      `json:"color"`
	Pos    *[2]float64 `json:"pos"`
	Radius *float64    `json:"radius"`
}

// MarshalScene returns a scene as a file that people can edit: a line for each key, and one for
// each ball, goal, disc, wall, row of a map and label.
func MarshalScene(scene SceneDocument) ([]byte, error) {
	var compact bytes.Buffer
	encoder := json.NewEncoder(&compact)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(scene); err != nil {
		return nil, err
	}
	return spreadScene(compact.Bytes()), nil
}

// spreadScene puts the entries of the top two levels of compact JSON on lines of their own, but
// for arrays of numbers.
func spreadScene(compact []byte) []byte {
	var out []byte
	var spread []bool // for each open bracket
	newLine := func() { out = append(append(out, '\n'), bytes.Repeat([]byte("  "), len(spread))...) }
	inString := false
	for i := 0; i < len(compact); i++ {
		c := compact[i]
		if !inString && (c == '}' || c == ']') {
			last := spread[len(spread)-1]
			if spread = spread[:len(spread)-1]; last {
				newLine()
			}
		}
		out = append(out, c)
		switch {
		case c == '\\':
			i++
			out = append(out, compact[i])
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			spread = append(spread, len(spread) < 2 && bytes.ContainsAny(compact[i+1:i+2], `"[{`))
			if spread[len(spread)-1] {
				newLine()
			}
		case c == ',' && spread[len(spread)-1]:
			newLine()
		case c == ',' || c == ':':
			out = append(out, ' ')
		}
	}
	return out
}
