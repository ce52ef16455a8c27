package halfcheetah

import "math"

// The figures in this file are those of Gymnasium's half_cheetah.xml, in SI units.
const (
	timestep   = 0.01
	gravity    = 9.81
	restHeight = 0.7 // of the torso, where the state's z is 0
	totalMass  = 14
	radius     = 0.046 // of every capsule
	armature   = 0.1   // the rotor inertia of every hinge
	friction   = 0.4
)

// The links. A parent comes before its children.
const (
	torso = iota
	backThigh
	backShin
	backFoot
	frontThigh
	frontShin
	frontFoot
	links
)

// A link is a rigid body, and the hinge by which it hangs from its parent.
type link struct {
	parent             int
	pivot              vector // in the parent's frame
	stiffness, damping float64
	low, high          float64 // the range of the hinge
	gear               float64 // the torque of an action of 1

	// These follow from the capsules.
	mass, moment float64 // the moment of inertia is about the centre of mass
	center       vector
	// MuJoCo scales the softness of a constraint by how readily the rest pose gives way to it.
	contactYield, limitYield float64
}

var model = [links]link{
	backThigh:  {parent: torso, pivot: vector{-0.5, 0}, stiffness: 240, damping: 6, low: -0.52, high: 1.05, gear: 120},
	backShin:   {parent: backThigh, pivot: vector{0.16, -0.25}, stiffness: 180, damping: 4.5, low: -0.785, high: 0.785, gear: 90},
	backFoot:   {parent: backShin, pivot: vector{-0.28, -0.14}, stiffness: 120, damping: 3, low: -0.4, high: 0.785, gear: 60},
	frontThigh: {parent: torso, pivot: vector{0.5, 0}, stiffness: 180, damping: 4.5, low: -1, high: 0.7, gear: 120},
	frontShin:  {parent: frontThigh, pivot: vector{-0.14, -0.24}, stiffness: 120, damping: 3, low: -1.2, high: 0.87, gear: 60},
	frontFoot:  {parent: frontShin, pivot: vector{0.13, -0.18}, stiffness: 60, damping: 1.5, low: -0.5, high: 0.5, gear: 30},
}

// The shapes that give the links their mass, and that touch the floor. They pass through each other.
var capsules = [...]struct {
	link       int
	center     vector
	angle      float64 // from the z axis
	halfLength float64
}{
	{torso, vector{0, 0}, math.Pi / 2, 0.5},
	{torso, vector{0.6, 0.1}, 0.87, 0.15},
	{backThigh, vector{0.1, -0.13}, -3.8, 0.145},
	{backShin, vector{-0.14, -0.07}, -2.03, 0.15},
	{backFoot, vector{0.03, -0.097}, -0.27, 0.094},
	{frontThigh, vector{-0.07, -0.12}, 0.52, 0.133},
	{frontShin, vector{0.065, -0.09}, -0.6, 0.106},
	{frontFoot, vector{0.045, -0.07}, -0.6, 0.07},
}

// An end is the centre of one of a capsule's caps. Only the caps make contacts.
type end struct {
	link int
	at   vector
}

var ends [2 * len(capsules)]end

func init() {
	for i, c := range capsules {
		half := vector{math.Sin(c.angle), math.Cos(c.angle)}.times(c.halfLength)
		ends[2*i], ends[2*i+1] = end{c.link, c.center.plus(half)}, end{c.link, c.center.plus(half.times(-1))}
	}
	weigh()
	measureYields()
}

// weigh spreads the total mass evenly over the capsules.
func weigh() {
	const caps = 4.0 / 3 * radius // volumes here are over the area of a cross-section
	volume := 0.0
	for _, c := range capsules {
		volume += 2*c.halfLength + caps
	}
	for _, c := range capsules {
		length := 2 * c.halfLength
		tube, ball := totalMass*length/volume, totalMass*caps/volume
		l := &model[c.link]
		l.mass += tube + ball
		l.center = l.center.plus(c.center.times(tube + ball))
		l.moment += tube*(3*radius*radius+length*length)/12 +
			ball*(0.4*radius*radius+length*(3*radius+2*length)/8) +
			(tube+ball)*c.center.dot(c.center)
	}
	for i := range model {
		l := &model[i]
		l.center = l.center.times(1 / l.mass)
		l.moment -= l.mass * l.center.dot(l.center)
	}
}

// measureYields finds MuJoCo's body_invweight0 and dof_invweight0: at rest, the acceleration that a
// unit force gives a link's centre, as a mean over three axes of which y gives none, and that which
// a unit torque gives a hinge.
func measureYields() {
	var m motion
	m.place(new([StateSize]float64), new([motors]float64))
	for i := range m.free {
		m.free[i].force = spatial{}
	}
	for i := range model {
		l, f := &model[i], &m.frames[i]
		center := f.pivot.plus(f.turn(l.center))
		for _, axis := range []vector{{1, 0}, {0, 1}} {
			t := m.free
			t[i].push(center, axis)
			m.solve(&t)
			l.contactYield += m.frames[i].acceleration.at(center).dot(axis) / 3
		}
		if i != torso {
			t := m.free
			t[i].torque = 1
			m.solve(&t)
			l.limitYield = m.frames[i].hingeAcceleration
		}
	}
}
