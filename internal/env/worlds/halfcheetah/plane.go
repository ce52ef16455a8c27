package halfcheetah

import "math"

// A vector is a point or a direction in the plane.
type vector struct{ x, z float64 }

func (a vector) plus(b vector) vector   { return vector{a.x + b.x, a.z + b.z} }
func (a vector) times(k float64) vector { return vector{a.x * k, a.z * k} }
func (a vector) dot(b vector) float64   { return a.x*b.x + a.z*b.z }

// A spatial vector is the velocity or the acceleration of a rigid body, or a force on one: an
// angular part w, and a linear part at the origin.
type spatial struct{ w, x, z float64 }

func (a spatial) plus(b spatial) spatial  { return spatial{a.w + b.w, a.x + b.x, a.z + b.z} }
func (a spatial) times(k float64) spatial { return spatial{a.w * k, a.x * k, a.z * k} }
func (a spatial) dot(b spatial) float64   { return a.w*b.w + a.x*b.x + a.z*b.z }

// at returns the motion of the body's point p.
func (a spatial) at(p vector) vector { return vector{a.x + a.w*p.z, a.z - a.w*p.x} }

// about returns the motion of turning about the point p at a rate.
func about(p vector, rate float64) spatial { return spatial{rate, -rate * p.z, rate * p.x} }

// A rotation holds the sine and cosine of an angle.
type rotation struct{ sin, cos float64 }

func (r rotation) turn(v vector) vector {
	return vector{v.x*r.cos + v.z*r.sin, v.z*r.cos - v.x*r.sin}
}

const notches = 256

// dial holds the rotations by whole notches of a circle.
var dial = func() (dial [notches]rotation) {
	for i := range dial {
		dial[i].sin, dial[i].cos = math.Sincos(2 * math.Pi * float64(i) / notches)
	}
	return dial
}()

// rotationBy is [math.Sincos] without branches: the nearest notch, turned on by Taylor series of
// what is left. It is good to 1e-14 over the first turns.
func rotationBy(angle float64) rotation {
	const rounder = 3 << 51 // adding this leaves a whole number in the low bits
	nearest := angle*(notches/(2*math.Pi)) + rounder
	rest := angle - (nearest-rounder)*(2*math.Pi/notches)
	square := rest * rest
	sin := rest + rest*square*(square*(1.0/120)-1.0/6)
	cos := 1 + square*(square*(1.0/24)-0.5)
	r := dial[math.Float64bits(nearest)%notches]
	return rotation{r.sin*cos + r.cos*sin, r.cos*cos - r.sin*sin}
}
