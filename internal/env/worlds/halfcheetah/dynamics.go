package halfcheetah

// By Gauss's principle the accelerations minimise a sum of quadratics, one for each link and hinge:
//
//	Σ ½ aᵀ·inertia·a − force·a + ½ rotor·q̈² − torque·q̈
//
// Here q̈ is the acceleration of the hinge, and a is J·q̈: the spatial acceleration of the link,
// without the part that velocities give it, which counts among the forces. Vectors have the world's
// axes and the torso's position as their origin. A soft constraint adds one more quadratic to one
// link or hinge, so the mass matrix and the constraint solver's Hessian have the same form, and
// neither is ever written out.

// A term is the quadratic of one link and its hinge.
type term struct {
	ww, wx, wz, xx, xz, zz float64 // the symmetric spatial inertia
	force                  spatial
	rotor, torque          float64
}

// push applies a force at a point.
func (t *term) push(at, force vector) {
	t.force = t.force.plus(spatial{force.x*at.z - force.z*at.x, force.x, force.z})
}

// A frame is where a link is, and how it moves.
type frame struct {
	rotation
	angle       float64
	pivot       vector
	velocity    spatial
	centripetal vector // the acceleration that velocities give the pivot, and that opposed to gravity

	acceleration      spatial
	hingeAcceleration float64
	// Within solve, hingeAcceleration is first that under a still parent, and falls by
	// response · (the parent's acceleration).
	response spatial
}

// A motion is the scratch space of a step.
type motion struct {
	frames [links]frame
	free   [links]term // without constraints
	constraints
}

// advance makes one Euler step. As in MuJoCo, the constraint forces are found with explicit
// damping, and the step is then taken with implicit damping.
func (m *motion) advance(state *[StateSize]float64, action *[motors]float64) {
	m.place(state, action)
	m.constrain(state)
	for i := backThigh; i < links; i++ {
		m.free[i].rotor += timestep * model[i].damping
	}
	m.solve(&m.free)

	q, v := state[:degrees], state[degrees:]
	root := m.frames[torso].acceleration
	v[0] += timestep * root.x
	v[1] += timestep * root.z
	v[firstAngle] += timestep * root.w
	for i := backThigh; i < links; i++ {
		v[firstAngle+i] += timestep * m.frames[i].hingeAcceleration
	}
	for i := range q {
		q[i] += timestep * v[i]
	}
}

// place finds each link's frame, and its term without constraints.
func (m *motion) place(state *[StateSize]float64, action *[motors]float64) {
	q, v := state[:degrees], state[degrees:]
	root := &m.frames[torso]
	root.angle = q[firstAngle]
	root.rotation = rotationBy(root.angle)
	for i := backThigh; i < links; i++ {
		f := &m.frames[i]
		f.angle = m.frames[model[i].parent].angle + q[firstAngle+i]
		f.rotation = rotationBy(f.angle)
	}

	root.velocity = spatial{v[firstAngle], v[0], v[1]}
	root.centripetal = vector{0, gravity}
	for i := backThigh; i < links; i++ {
		l, f, t := &model[i], &m.frames[i], &m.free[i]
		parent := &m.frames[l.parent]
		arm := parent.turn(l.pivot)
		f.pivot = parent.pivot.plus(arm)
		f.velocity = parent.velocity.plus(about(f.pivot, v[firstAngle+i]))
		f.centripetal = parent.centripetal.plus(arm.times(-parent.velocity.w * parent.velocity.w))
		t.rotor = armature
		t.torque = l.gear*action[i-1] - l.stiffness*q[firstAngle+i] - l.damping*v[firstAngle+i]
	}

	for i := range links {
		l, f, t := &model[i], &m.frames[i], &m.free[i]
		arm := f.turn(l.center)
		center := f.pivot.plus(arm)
		t.wx, t.wz = l.mass*center.z, -l.mass*center.x
		t.ww = l.moment + t.wx*center.z - t.wz*center.x
		t.xx, t.xz, t.zz = l.mass, 0, l.mass
		a := arm.times(f.velocity.w * f.velocity.w).plus(f.centripetal.times(-1))
		t.force = spatial{t.wx*a.x + t.wz*a.z, l.mass * a.x, l.mass * a.z}
	}
}

// inward lists the hinges from the feet to the torso. The legs take turns, so that the processor
// can work on both at once.
var inward = [motors]uint8{backFoot, frontFoot, backShin, frontShin, backThigh, frontThigh}

// solve finds the accelerations that minimise the sum of the terms, which it overwrites. This is
// Featherstone's articulated-body algorithm, in time linear in the links: minimise over each hinge
// in turn, which leaves a quadratic in the parent's acceleration.
func (m *motion) solve(terms *[links]term) {
	for _, i := range inward {
		f, t, parent := &m.frames[i], &terms[i], &terms[model[i].parent]
		px, pz := f.pivot.x, f.pivot.z
		u := spatial{t.ww - t.wx*pz + t.wz*px, t.wx - t.xx*pz + t.xz*px, t.wz - t.xz*pz + t.zz*px}
		yield := 1 / (t.rotor + u.w + (u.z*px - u.x*pz))
		r := u.times(yield)
		free := (t.torque + t.force.w - t.force.x*pz + t.force.z*px) * yield
		f.response, f.hingeAcceleration = r, free

		parent.ww += t.ww - r.w*u.w
		parent.wx += t.wx - r.w*u.x
		parent.wz += t.wz - r.w*u.z
		parent.xx += t.xx - r.x*u.x
		parent.xz += t.xz - r.x*u.z
		parent.zz += t.zz - r.z*u.z
		parent.force.w += t.force.w - free*u.w
		parent.force.x += t.force.x - free*u.x
		parent.force.z += t.force.z - free*u.z
	}

	// The torso is free: three equations, by Cramer's rule.
	t := &terms[torso]
	w := spatial{t.xx*t.zz - t.xz*t.xz, t.wz*t.xz - t.wx*t.zz, t.wx*t.xz - t.wz*t.xx}
	x := spatial{w.x, t.ww*t.zz - t.wz*t.wz, t.wx*t.wz - t.ww*t.xz}
	z := spatial{w.z, x.z, t.ww*t.xx - t.wx*t.wx}
	determinant := w.dot(spatial{t.ww, t.wx, t.wz})
	m.frames[torso].acceleration = spatial{w.dot(t.force), x.dot(t.force), z.dot(t.force)}.times(1 / determinant)

	for k := len(inward) - 1; k >= 0; k-- {
		f := &m.frames[inward[k]]
		parent := m.frames[model[inward[k]].parent].acceleration
		f.hingeAcceleration -= f.response.dot(parent)
		f.acceleration = parent.plus(about(f.pivot, f.hingeAcceleration))
	}
}
