package racecar

import (
	"math"
	"slices"
)

// cells is the side of the grid that spares a move the test of every edge.
const cells = 64

// A Track is the area inside an odd number of walls: within an outer wall and outside its islands.
type Track struct {
	Walls     [][][2]float64 // closed polygons
	Low, High [2]float64     // the corners of the bounding box

	edges        []*edge
	grid         [cells][cells]cell
	cellsPerUnit vec
	room         float64 // the greatest clearance of a cell on the track
}

type edge struct{ a, b vec }

// A cell says what the moves that start in it can meet.
type cell struct {
	clearance float64 // a shorter move meets nothing
	reach     float64 // a shorter move can meet only the near edges
	near      []*edge
}

// NewTrack returns the track within some walls, of which there is at least one with a corner.
func NewTrack(walls [][][2]float64) *Track {
	t := &Track{Walls: walls, Low: walls[0][0], High: walls[0][0]}
	for _, wall := range walls {
		for i, p := range wall {
			t.edges = append(t.edges, &edge{vecOf(p), vecOf(wall[(i+1)%len(wall)])})
			t.Low = [2]float64{min(t.Low[0], p[0]), min(t.Low[1], p[1])}
			t.High = [2]float64{max(t.High[0], p[0]), max(t.High[1], p[1])}
		}
	}
	size := vecOf(t.High).minus(vecOf(t.Low)).times(1.0 / cells)
	t.cellsPerUnit = vec{1 / size.x, 1 / size.y}
	slack := 0.51 * size.length() // half the diagonal, and a little for rounding
	for i := range cells {
		for j := range cells {
			center := vec{t.Low[0] + (float64(i)+0.5)*size.x, t.Low[1] + (float64(j)+0.5)*size.y}
			c := cell{clearance: math.Inf(1), reach: 5 * slack}
			for _, e := range t.edges {
				distance := e.distance(center) - slack
				if c.clearance = min(c.clearance, distance); distance <= c.reach {
					c.near = append(c.near, e)
				}
			}
			if t.grid[i][j] = c; c.clearance > t.room && t.Contains(center.x, center.y) {
				t.room = c.clearance
			}
		}
	}
	return t
}

// Polygon returns a regular polygon about the origin, with a corner on the x axis. Its corners are
// rounded to 12 decimals, where the sines of all processors agree.
func Polygon(corners int, radius float64) [][2]float64 {
	round := func(v float64) float64 { return math.Round(v*1e12)/1e12 + 0 } // adding 0 turns -0 into 0
	wall := make([][2]float64, corners)
	for i := range wall {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(corners))
		wall[i] = [2]float64{round(radius * cos), round(radius * sin)}
	}
	return wall
}

// HasRoom reports whether a fair part of the track is at least [StartClearance] from every wall.
func (t *Track) HasRoom() bool { return t.room > StartClearance }

// Contains reports whether a point is on the track.
func (t *Track) Contains(x, y float64) (inside bool) {
	for _, e := range t.edges {
		if rising := e.b.y > y; rising != (e.a.y > y) && rising == (side(e.a, e.b, vec{x, y}) > 0) {
			inside = !inside
		}
	}
	return inside
}

// WallWithin reports whether a wall is at most some distance from a point.
func (t *Track) WallWithin(x, y, distance float64) bool {
	p := vec{x, y}
	return slices.ContainsFunc(t.edgesWithin(p, distance), func(e *edge) bool { return e.distance(p) <= distance })
}

// meets reports whether the straight move between two points crosses or touches a wall.
func (t *Track) meets(from, to vec) bool {
	return slices.ContainsFunc(t.edgesWithin(from, to.minus(from).length()), func(e *edge) bool { return e.meets(from, to) })
}

// edgesWithin returns every edge that is at most some distance from a point, and perhaps others.
func (t *Track) edgesWithin(p vec, distance float64) []*edge {
	i, j := (p.x-t.Low[0])*t.cellsPerUnit.x, (p.y-t.Low[1])*t.cellsPerUnit.y
	if i >= 0 && i < cells && j >= 0 && j < cells {
		switch c := &t.grid[int(i)][int(j)]; {
		case distance < c.clearance:
			return nil
		case distance < c.reach:
			return c.near
		}
	}
	return t.edges
}

func (e *edge) distance(p vec) float64 {
	along, offset := e.b.minus(e.a), p.minus(e.a)
	if reach := offset.dot(along); reach > 0 {
		offset = offset.minus(along.times(min(reach/along.dot(along), 1)))
	}
	return offset.length()
}

func (e *edge) meets(from, to vec) bool {
	if side(from, to, e.a)*side(from, to, e.b) > 0 || side(e.a, e.b, from)*side(e.a, e.b, to) > 0 {
		return false
	}
	// Segments on one line get this far, and meet only where they overlap.
	overlap := func(a, b, c, d float64) bool { return max(a, b) >= min(c, d) && min(a, b) <= max(c, d) }
	return overlap(from.x, to.x, e.a.x, e.b.x) && overlap(from.y, to.y, e.a.y, e.b.y)
}

// A vec is a point or an offset. Unlike an array, the compiler keeps it in registers.
type vec struct{ x, y float64 }

func vecOf(p [2]float64) vec { return vec{p[0], p[1]} }

// The conversions forbid fused multiply-adds, which only some processors would use.
func (a vec) minus(b vec) vec     { return vec{a.x - b.x, a.y - b.y} }
func (a vec) times(k float64) vec { return vec{float64(k * a.x), float64(k * a.y)} }
func (a vec) dot(b vec) float64   { return float64(a.x*b.x) + float64(a.y*b.y) }
func (a vec) length() float64     { return math.Sqrt(a.dot(a)) }

// side is positive where p is left of the line from a to b, and negative where it is right.
func side(a, b, p vec) float64 { return p.minus(a).dot(vec{a.y - b.y, b.x - a.x}) }
