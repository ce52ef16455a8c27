// Package rng gives every part of a run a random stream of its own, which a checkpoint can hold.
package rng

import (
	"hash/fnv"
	"math/rand/v2"
)

// A Stream is a seeded PCG generator. Its whole state is that of PCG, which marshals itself.
type Stream struct {
	*rand.Rand
	PCG *rand.PCG
}

// New returns the stream of a seed.
func New(seed uint64) Stream {
	pcg := new(rand.PCG)
	s := Stream{rand.New(pcg), pcg}
	s.Seed(seed)
	return s
}

// Seed restarts s as New(seed) would start it.
func (s Stream) Seed(seed uint64) { s.PCG.Seed(mix(seed), mix(^seed)) }

// Derive returns the seed of the index-th stream with some purpose. Streams of different purposes
// or indices are unrelated.
func Derive(seed uint64, purpose string, index int) uint64 {
	h := fnv.New64a()
	h.Write([]byte(purpose))
	return mix(mix(mix(seed)^h.Sum64()) + uint64(index))
}

// mix is the output function of SplitMix64 (Steele, Lea and Flood, 2014).
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
