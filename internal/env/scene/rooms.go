package scene

import (
	"cmp"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/worlds/rooms"
)

const maxRoomsAcross = 100

// nineRoomsShut are the doors that are shut in the published world of three by three rooms.
var nineRoomsShut = []string{"r01-r11", "r02-r12", "r11-r21"}

func buildRooms(doc *formats.RoomsScene, propositions []string) (env.World, error) {
	if doc.Size != nil && (doc.Rows != nil || doc.Columns != nil) {
		return nil, fault.BadInput(`"size" sets both "rows" and "columns", so it cannot go with either`)
	}
	size := orDefault(&doc.Size, 3)
	doc.Size = nil
	w := &rooms.World{Rows: orDefault(&doc.Rows, size), Columns: orDefault(&doc.Columns, size), Shut: map[rooms.Door]bool{}}
	err := cmp.Or(within("size", size, 1, maxRoomsAcross), within("rows", w.Rows, 1, maxRoomsAcross), within("columns", w.Columns, 1, maxRoomsAcross))
	if err != nil {
		return nil, err
	}
	w.Horizon = orDefault(&doc.Horizon, 60+15*(w.Rows+w.Columns)) // the published 150 for 9 rooms, and 180 for 16
	plan := newFloorPlan(w)
	if err := cmp.Or(plan.shutDoors(doc), plan.placeGoals(doc, propositions)); err != nil {
		return nil, err
	}
	return w, nil
}

// A floorPlan knows a world's rooms by name.
type floorPlan struct {
	*rooms.World
	names []string // row after row
}

func newFloorPlan(w *rooms.World) floorPlan {
	plan := floorPlan{World: w}
	for i := range w.Rows * w.Columns {
		plan.names = append(plan.names, plan.room(i).Name())
	}
	return plan
}

func (p floorPlan) room(index int) rooms.Room {
	return rooms.Room{index / p.Columns, index % p.Columns}
}

func (p floorPlan) index(name string) int {
	return slices.Index(p.names, strings.ToLower(strings.TrimSpace(name)))
}

// find returns the room that a key of the document names.
func (p floorPlan) find(key, name string) (rooms.Room, error) {
	if i := p.index(name); i >= 0 {
		return p.room(i), nil
	}
	return rooms.Room{}, fault.BadInput("%q names the room %q, which this scene does not have", key, name).
		WithHint("its rooms run from r00 to %s, by row and then column", p.names[len(p.names)-1])
}

// shutDoors shuts the doors that the document lists, and spells its list in one way.
func (p floorPlan) shutDoors(doc *formats.RoomsScene) error {
	switch {
	case doc.Shut == nil && p.Rows == 3 && p.Columns == 3:
		doc.Shut = nineRoomsShut
	case slices.Equal(doc.Shut, []string{"none"}):
		doc.Shut = nil
	}
	listed := []string{}
	for _, name := range doc.Shut {
		door, err := p.door(name)
		if err != nil {
			return err
		}
		p.Shut[door], listed = true, append(listed, door.From.Name()+"-"+door.To().Name())
	}
	slices.Sort(listed)
	doc.Shut = slices.Compact(listed)
	return nil
}

func (p floorPlan) door(name string) (rooms.Door, error) {
	if first, second, ok := strings.Cut(name, "-"); ok {
		a, errA := p.find("shut", first)
		b, errB := p.find("shut", second)
		if err := cmp.Or(errA, errB); err != nil {
			return rooms.Door{}, err
		}
		for axis := range 2 {
			for _, ends := range [][2]rooms.Room{{a, b}, {b, a}} {
				if door := (rooms.Door{From: ends[0], Axis: axis}); door.To() == ends[1] {
					return door, nil
				}
			}
		}
	}
	return rooms.Door{}, fault.BadInput(`"shut" has %q, which is not a door`, name).
		WithHint("name two rooms that share a wall, as in r01-r11")
}

// placeGoals gives every room a proposition. Where there are too many for that, the first and the
// last have one, and those that the task names.
func (p floorPlan) placeGoals(doc *formats.RoomsScene, propositions []string) error {
	if doc.Goals == nil && len(p.names)+len(doc.Labels) > env.MaxPropositions {
		named := []int{0, len(p.names) - 1}
		for _, name := range propositions {
			if i := p.index(name); i >= 0 {
				named = append(named, i)
			}
		}
		slices.Sort(named)
		for _, i := range slices.Compact(named) {
			doc.Goals = append(doc.Goals, p.names[i])
		}
	}
	names := doc.Goals
	if names == nil {
		names = p.names
	}
	for _, name := range names {
		room, err := p.find("goals", name)
		if err != nil {
			return err
		}
		p.Goals = append(p.Goals, room)
	}
	return nil
}
