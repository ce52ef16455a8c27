package halfcheetah

import "math"

// A soft constraint is a row that costs ½ weight·r² while its residual r, the acceleration along it
// less a target, is negative. It is then active, and pushes with the force −weight·r.
//
// A joint limit is one row. A contact is the four edges of a friction pyramid: up and forward, up
// and backward, and two that lean out of the plane and so act as one of twice the weight, straight up.

// The model's solref and solimp.
const (
	timeConstant               = 0.02
	minImpedance, maxImpedance = 1e-4, 0.8
	contactWidth, limitWidth   = 0.01, 0.03

	targetDamping   = 2 / (maxImpedance * timeConstant)
	targetStiffness = 1 / (maxImpedance * maxImpedance * timeConstant * timeConstant)
)

// A rowSet has three bits for each end of a capsule, and then one for each link's limit.
type rowSet uint64

const (
	edgeForward, edgeBackward, edgeUp rowSet = 1, 2, 4

	edges      = 3
	allEdges   = 1<<edges - 1
	firstLimit = edges * len(ends)
)

// A contact is an end of a capsule that is in the floor.
type contact struct {
	link, row  int
	at, target vector
	weight     float64
}

// A limit is a hinge that is out of its range.
type limit struct {
	link                 int
	sign, target, weight float64 // the sign points back into the range
}

type constraints struct {
	contactSpace [len(ends)]contact
	limitSpace   [motors]limit
	// The rows that there were at the last substep, and those of them that were active.
	present, active rowSet
}

// pyramids gives, for each set of active edges, the sum of e·eᵀ over their directions e.
var pyramids = func() (sums [allEdges + 1]struct{ xx, xz, zz float64 }) {
	for set := range sums {
		forward, backward, up := float64(set&1), float64(set>>1&1), float64(set>>2)
		sums[set].xx = friction * friction * (forward + backward)
		sums[set].xz = friction * (forward - backward)
		sums[set].zz = forward + backward + 2*up
	}
	return sums
}()

// soften returns the weight of a row with some depth of violation, and its target when at rest.
func soften(depth, width, yield float64) (weight, target float64) {
	rise := 1.0
	if x := depth / width; x < 0.5 {
		rise = 2 * x * x
	} else if x < 1 {
		rise = 1 - 2*(1-x)*(1-x)
	}
	impedance := minImpedance + rise*(maxImpedance-minImpedance)
	return impedance / ((1 - impedance) * yield), targetStiffness * impedance * depth
}

// detect returns the constraints of a state, and guesses which rows are active: those that were at
// the last substep and, of new ones, those that would be if nothing accelerated.
func (m *motion) detect(state *[StateSize]float64) (contacts []contact, limits []limit) {
	contacts, limits = m.contactSpace[:0], m.limitSpace[:0]
	var present, guess rowSet
	floor := -restHeight - state[1]
	for i := range ends {
		e := &ends[i]
		f := &m.frames[e.link]
		depth := floor + radius - f.pivot.z - f.turn(e.at).z
		if depth <= 0 {
			continue
		}
		contacts = contacts[:len(contacts)+1]
		c := &contacts[len(contacts)-1]
		c.link, c.row = e.link, edges*i
		c.at = vector{f.pivot.x + f.turn(e.at).x, floor - depth/2}
		const edgeYield = 2 * friction * friction * (1 + friction*friction)
		weight, lift := soften(depth, contactWidth, edgeYield*model[e.link].contactYield)
		c.weight, c.target = weight, f.velocity.at(c.at).times(-targetDamping).plus(vector{0, lift})
		present |= allEdges << c.row
		guess |= c.violated(c.target.times(-1))
	}
	for i := backThigh; i < links; i++ {
		l, angle := &model[i], state[firstAngle+i]
		sign, depth := 1.0, l.low-angle
		if angle > l.high {
			sign, depth = -1, angle-l.high
		}
		if depth <= 0 {
			continue
		}
		weight, target := soften(depth, limitWidth, l.limitYield)
		target -= targetDamping * sign * state[degrees+firstAngle+i]
		limits = limits[:len(limits)+1]
		limits[len(limits)-1] = limit{i, sign, target, weight}
		present |= 1 << (firstLimit + i)
		guess |= negative(-target) << (firstLimit + i)
	}
	m.present, m.active = present, present&m.active|guess&^m.present
	return contacts, limits
}

func negative(x float64) rowSet { return rowSet(math.Float64bits(x) >> 63) }

// violated returns the edges along which a residual is negative.
func (c *contact) violated(r vector) rowSet {
	return (negative(r.z+friction*r.x)*edgeForward | negative(r.z-friction*r.x)*edgeBackward | negative(r.z)*edgeUp) << c.row
}

// constrain adds the constraint forces to the free terms.
//
// With the active rows known, the cost is a quadratic that solve minimises. If the rows that this
// leaves violated are those same rows, that is the exact answer; otherwise they are the next guess.
// This is Newton's method with full steps, which can cycle. So after a few rounds only the first
// wrong row is changed, which must end, as the problem is strictly convex (Murty's least-index rule).
func (m *motion) constrain(state *[StateSize]float64) {
	const newtonRounds, maxRounds = 6, 200 // the bound is for states that are not finite
	contacts, limits := m.detect(state)
	if m.present == 0 {
		return
	}
	for round := 1; ; round++ {
		terms := m.free
		for i := range contacts {
			contacts[i].addCost(&terms[contacts[i].link], m.active)
		}
		for _, l := range limits {
			weight := l.weight * float64(m.active>>(firstLimit+l.link)&1)
			terms[l.link].rotor += weight
			terms[l.link].torque += weight * l.sign * l.target
		}
		m.solve(&terms)

		wrong := m.active
		for i := range contacts {
			wrong ^= contacts[i].violated(m.contactResidual(&contacts[i]))
		}
		for _, l := range limits {
			wrong ^= negative(m.limitResidual(l)) << (firstLimit + l.link)
		}
		if wrong == 0 || round == maxRounds {
			break
		}
		if round > newtonRounds {
			wrong &= -wrong
		}
		m.active ^= wrong
	}

	for i := range contacts {
		c := &contacts[i]
		m.free[c.link].push(c.at, c.resist(m.contactResidual(c), m.active).times(-1))
	}
	for _, l := range limits {
		m.free[l.link].torque -= l.sign * l.weight * min(m.limitResidual(l), 0)
	}
}

func (m *motion) contactResidual(c *contact) vector {
	a := m.frames[c.link].acceleration.at(c.at)
	return vector{a.x - c.target.x, a.z - c.target.z}
}

func (m *motion) limitResidual(l limit) float64 {
	return l.sign*m.frames[l.link].hingeAcceleration - l.target
}

// resist returns the force with which the contact's active edges answer an acceleration.
func (c *contact) resist(a vector, active rowSet) vector {
	p := &pyramids[active>>c.row&allEdges]
	return vector{p.xx*a.x + p.xz*a.z, p.xz*a.x + p.zz*a.z}.times(c.weight)
}

// addCost adds the cost of the contact's active edges to its link's term. They act as a point mass
// that differs with direction.
func (c *contact) addCost(t *term, active rowSet) {
	p := &pyramids[active>>c.row&allEdges]
	xx, xz, zz := c.weight*p.xx, c.weight*p.xz, c.weight*p.zz
	wx, wz := xx*c.at.z-xz*c.at.x, xz*c.at.z-zz*c.at.x
	t.ww += wx*c.at.z - wz*c.at.x
	t.wx += wx
	t.wz += wz
	t.xx += xx
	t.xz += xz
	t.zz += zz
	t.push(c.at, vector{xx*c.target.x + xz*c.target.z, xz*c.target.x + zz*c.target.z})
}
