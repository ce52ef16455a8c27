package edges

import (
	"cmp"
	"math"
	"slices"
)

// Sizes, in pixels. A character's width is a generous mean for a sans-serif font.
const (
	lineHeight, charWidth = 14.0, 6.8
	padding               = 6.0 // inside a box
	boxGap, rowGap        = 14.0, 22.0
)

// A box is a state, the label of an arrow, or a point through which an arrow passes a row.
type box struct {
	lines         []string
	row           int
	x             float64 // of its middle
	width, height float64
	neighbours    []*box // in the rows above and below
	line          []*box // if it is a point, all those of its arrow
}

// A layout places a diagram from top to bottom, after Sugiyama, Tagawa and Toda (1981). States are in the even
// rows, phase after phase. An arrow has a box in each row between its ends, so nothing is drawn over anything else.
type layout struct {
	rows   [][]*box
	states map[int]*box
	routes [][]*box  // of each arrow, from its source
	tops   []float64 // of each row, and then the bottom
	width  float64
}

func newLayout(d *diagram) *layout {
	l := &layout{states: map[int]*box{}}
	l.addStates(d)
	for _, a := range d.arrows {
		l.addRoute(a)
	}
	for _, row := range l.rows {
		spread(row, make([]float64, len(row)))
	}
	l.arrange()
	l.measure()
	return l
}

func (l *layout) add(row int, lines []string) *box {
	b := &box{lines: lines, row: row}
	for _, line := range lines {
		b.width = max(b.width, 24, charWidth*float64(len([]rune(line)))+2*padding)
		b.height = lineHeight*float64(len(lines)) + padding
	}
	for len(l.rows) <= row {
		l.rows = append(l.rows, nil)
	}
	l.rows[row] = append(l.rows[row], b)
	return b
}

// addStates puts each state below the earlier phases, and below each farther state of its own phase that it is joined to.
func (l *layout) addStates(d *diagram) {
	for _, band := range d.bands() {
		first := len(l.rows) + len(l.rows)%2
		slices.SortStableFunc(band, func(a, b int) int { return cmp.Compare(d.distance(b), d.distance(a)) })
		for _, q := range band {
			row := first
			for _, a := range d.arrows {
				if other := l.states[a.From+a.To-q]; other != nil && (a.From == q || a.To == q) {
					row = max(row, other.row+2)
				}
			}
			b := l.add(row, d.stateText(q))
			b.width, b.height, l.states[q] = max(48, b.width+padding), b.height+padding, b
		}
	}
}

// addRoute labels an arrow in the row next to its source. One into an error state ends there.
func (l *layout) addRoute(a arrow) {
	from, to, way := l.states[a.From], l.states[a.To], 1
	if !a.lost && to.row < from.row {
		way = -1
	}
	route := []*box{from, l.add(from.row+way, a.text())}
	if !a.lost {
		for row := from.row + 2*way; row != to.row; row += way {
			route = append(route, l.add(row, nil))
		}
		for _, point := range route[2:] {
			point.line = route[2:]
		}
		route = append(route, to)
	}
	for i, b := range route[1:] {
		b.neighbours, route[i].neighbours = append(b.neighbours, route[i]), append(route[i].neighbours, b)
	}
	l.routes = append(l.routes, route)
}

// arrange moves each box towards the mean of its neighbours: in sweeps down and up that look only at the row
// before, which untangles the arrows, and then looking both ways, which shortens them. Last, the points of each
// arrow line up.
func (l *layout) arrange() {
	const untangling, shortening, liningUp = 9, 40, 8
	for sweep := range untangling + shortening + liningUp {
		for i := range l.rows {
			before := i - 1
			if sweep%2 == 1 {
				i = len(l.rows) - 1 - i
				before = i + 1
			}
			pull := func(b *box) float64 {
				if sweep >= untangling+shortening && b.line != nil {
					return b.line[len(b.line)/2].x
				}
				return b.pull(func(n *box) bool { return sweep >= untangling || n.row == before })
			}
			row := l.rows[i]
			slices.SortStableFunc(row, func(a, b *box) int { return cmp.Compare(pull(a), pull(b)) })
			wishes := make([]float64, len(row))
			for j, b := range row {
				wishes[j] = pull(b)
			}
			spread(row, wishes)
		}
	}
}

// pull returns the mean place of the neighbours that count or, without any, the box's own.
func (b *box) pull(counts func(*box) bool) float64 {
	sum, n := 0.0, 0.0
	for _, other := range b.neighbours {
		if counts(other) {
			sum, n = sum+other.x, n+1
		}
	}
	if n == 0 {
		return b.x
	}
	return sum / n
}

// spread puts the boxes of a row as near to their wishes as they can be without touching, by pooling adjacent violators.
func spread(row []*box, wishes []float64) {
	type pool struct{ sum, size float64 }
	var pools []pool
	offsets, edge := make([]float64, len(row)), 0.0
	for i, b := range row {
		offsets[i], edge = edge+b.width/2, edge+b.width+boxGap
		p := pool{wishes[i] - offsets[i], 1}
		for n := len(pools) - 1; n >= 0 && pools[n].sum/pools[n].size > p.sum/p.size; n-- {
			p, pools = pool{p.sum + pools[n].sum, p.size + pools[n].size}, pools[:n]
		}
		pools = append(pools, p)
	}
	i := 0
	for _, p := range pools {
		for range int(p.size) {
			row[i].x = p.sum/p.size + offsets[i]
			i++
		}
	}
}

// measure moves the left edge to 0, and gives each row its height. Arrows that go far sideways get more room.
func (l *layout) measure() {
	left := math.Inf(1)
	for _, b := range slices.Concat(l.rows...) {
		left = min(left, b.x-b.width/2)
	}
	for _, b := range slices.Concat(l.rows...) {
		b.x -= left
		l.width = max(l.width, b.x+b.width/2)
	}
	l.tops = []float64{0}
	for i, row := range l.rows {
		sideways := 0.0
		for _, b := range row {
			for _, n := range b.neighbours {
				if n.row > i {
					sideways = max(sideways, math.Abs(n.x-b.x))
				}
			}
		}
		l.tops = append(l.tops, l.tops[i]+l.height(i)+min(rowGap+sideways/8, 4*rowGap))
	}
}

func (l *layout) height(row int) (height float64) {
	for _, b := range l.rows[row] {
		height = max(height, b.height)
	}
	return height
}

// middle returns the height at which the boxes of a row are centred.
func (l *layout) middle(row int) float64 { return l.tops[row] + l.height(row)/2 }
