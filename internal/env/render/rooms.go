package render

import "parmod/internal/env/worlds/rooms"

// A roomsStage has room (0, 0) at the top left.
type roomsStage struct{ *rooms.World }

const roomsWall = rooms.Pitch - rooms.Side

func (w roomsStage) height() float64 {
	south, east := w.Extent()
	return stageFor(east+roomsWall, south+roomsWall)
}

func (roomsStage) stepsPerSecond() float64 { return 12.5 }

func (w roomsStage) paint(c canvas, p *Picture, m moment) {
	const rim = roomsWall / 2
	south, east := w.Extent()
	view := fit([2]float64{-rim, -south - rim}, [2]float64{east + rim, rim}, w.height())
	place := func(state []float64) point { return view.at(state[1], -state[0]) }
	// box returns a rectangle that reaches some way from its centre along each axis.
	box := func(center, half [2]float64) []point {
		at, dx, dy := place(center[:]), half[1]*view.scale, half[0]*view.scale
		return rectangle(at.plus(-dx, -dy), at.plus(dx, dy))
	}
	var floor [][]point
	for i := range w.Rows * w.Columns {
		room := rooms.Room{i / w.Columns, i % w.Columns}
		floor = append(floor, box(room.Center(), [2]float64{rooms.Side / 2, rooms.Side / 2}))
		for axis := range 2 {
			if w.IsOpen(rooms.Door{From: room, Axis: axis}) {
				center, half := room.Center(), [2]float64{rim, rim}
				center[axis] += rooms.Pitch / 2
				half[1-axis] = (rooms.DoorHigh - rooms.DoorLow) / 2
				floor = append(floor, box(center, half))
			}
		}
	}
	c.fill(outline, rectangle(view.at(-rim, rim), view.at(east+rim, -south-rim)))
	c.fill(ground, floor...)
	for _, goal := range w.Goals {
		name, center := goal.Name(), goal.Center()
		tint, square := edgeOf(p.labelColor(name)), box(center, [2]float64{rooms.GoalRadius, rooms.GoalRadius})
		c.fill(faded(tint, glow(m, name)), square)
		c.line(tint, 1.5, closed(square)...)
		// The name goes in a corner, clear of the ways between the doors.
		caption(c, tint, 12, 2.6*view.scale, place(center[:]).plus(-2.4*view.scale, -2.8*view.scale), name)
	}
	p.trail(c, m, place)
	p.agent(c, m, place(m.state()), min(max(0.6*view.scale, 3), 9))
	p.hitMarks(c, m, place)
}
