package onnx

import (
	"slices"

	"parmod/formats"
	"parmod/internal/env/space"
	"parmod/internal/product"
)

// The names of the model's inputs.
const observationName, stateName, marginsName, maskName = "observation", "q", "margins", "mask"

func hasMargins(p *formats.Policy) bool {
	return p.Observation.View == formats.ViewEncoded && len(p.Observation.Margins) > 0
}

// observe makes of a flat observation and a DFA state what [product.Observer] does. It declares the
// further inputs that this takes.
func (b *builder) observe(observation, q string) {
	p, o := b.policy, &b.policy.Observation
	parts := []string{observation}
	switch o.View {
	case formats.ViewRaw:
		parts[0] = b.scaled(observation)
	case formats.ViewEncoded:
		parts = b.encoded(observation)
	}
	if o.CodeSize > 0 {
		parts = append(parts, b.op("Gather").of(b.floats(product.Codes(p.Network, o.CodeSize), len(p.Network), o.CodeSize), q))
	}
	if len(parts) > 0 {
		b.features = b.join(parts...)
	}
	b.see(observation)

	networks := make([]float32, len(p.Network))
	for q, net := range p.Network {
		networks[q] = float32(net)
	}
	b.state, b.network = q, b.op("Gather").of(b.floats(networks, len(networks), 1), q)

	if n := b.actions.MaskSize(); n > 0 && b.mask == "" {
		// A constant with an input's name is its default. Its one row serves a batch of any size.
		b.body = b.body.Bytes(graphInput, describe(maskName, typeBool, "masks", n))
		b.mask = b.constant(maskName, typeBool, slices.Repeat([]bool{true}, n), 1, n)
	}
}

func (b *builder) scaled(state string) string {
	o := &b.policy.Observation
	inverse := make([]float32, len(o.Scale))
	for i, scale := range o.Scale {
		inverse[i] = 1 / scale
	}
	return b.clip(b.op("Mul").of(b.op("Sub").of(state, b.vector(o.Center)), b.vector(inverse)), -product.Farthest, product.Farthest)
}

// encoded returns those parts of an encoded view that the policy has.
func (b *builder) encoded(state string) (parts []string) {
	o := &b.policy.Observation
	if len(o.Numbers) > 0 {
		parts = append(parts, b.clip(b.pick(state, o.Numbers), -space.Infinite, space.Infinite))
	}
	if hasMargins(b.policy) {
		parts = append(parts, b.clip(b.input(marginsName, typeFloat, len(o.Margins)), -space.Infinite, space.Infinite))
	}
	if len(o.Categories) > 0 {
		parts = append(parts, b.oneHots(state))
	}
	return parts
}

// oneHots codes all the categories at once: each column compares a variable with one of its values.
func (b *builder) oneHots(state string) string {
	var variables []int
	var firsts, lasts, values []float32
	for _, c := range b.policy.Observation.Categories {
		for i := range c.Count {
			variables, values = append(variables, c.Variable), append(values, float32(c.First+i))
			firsts, lasts = append(firsts, float32(c.First)), append(lasts, float32(c.First+c.Count-1))
		}
	}
	nearest := b.op("Min").of(b.op("Max").of(b.pick(state, variables), b.vector(firsts)), b.vector(lasts))
	return b.float(b.op("Equal").of(b.op("Floor").of(nearest), b.vector(values)))
}
