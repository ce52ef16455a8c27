package remote

import (
	"math"
	"slices"

	"parmod/formats"
	"parmod/internal/env"
)

// Plain serves [env.Plain]. It does not wait for the process of the first batch, which starts meanwhile.
func (p *Program) Plain() (env.Source, error) {
	if p.spec.FirstSeed {
		return nil, nil // no episode could be played again
	}
	plain := &Program{
		command: p.command, timeout: p.timeout, processes: math.MaxInt32, wanted: p.wanted, children: map[int]*child{},
		description: p.description, isPlain: true, ending: p.ending,
	}
	if p.ledger != nil {
		plain.ledger = &ledger{log: p.ledger.log}
	}
	plain.spec.Snapshots, plain.spec.Replay, plain.shortcuts = false, false, false
	if _, err := plain.child(0); err != nil {
		return nil, err
	}
	return plain, nil
}

// variables returns what a child has in its environment, beside what the tool has.
func (p *Program) variables() []string {
	if !p.isPlain || p.plain == "" {
		return nil
	}
	return []string{formats.EnvPlainVariable + "=" + p.plain}
}

// fits reports whether a plain loop's frames and actions mean what those of the program do. It need say no more.
func (d *description) fits(plain *description) bool {
	a, b := &d.spec, &plain.spec
	return slices.Equal(a.State, b.State) && slices.Equal(a.Propositions, b.Propositions) &&
		slices.Equal(a.Low, b.Low) && slices.Equal(a.High, b.High) && a.Masked == b.Masked
}
