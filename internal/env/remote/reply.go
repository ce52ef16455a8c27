package remote

import (
	"errors"
	"fmt"
	"math/bits"

	"parmod/formats"
	"parmod/internal/env"
)

// A table is one of the keys of a reply that have packed numbers.
type table struct {
	key      string
	numbers  []float64
	columns  []string
	optional bool
}

var rewardName = []string{"a lane"}

func tablesOf(r *formats.EnvReply, d *description) [3]table {
	return [...]table{
		{"state", r.State, d.packing.numbers, false},
		{"margins", r.Margins, d.spec.Propositions, true},
		{"reward", r.Reward, rewardName, true},
	}
}

// checkReply says what is wrong with the shape of a reply, or returns nil.
func checkReply(r *formats.EnvReply, d *description, lanes int) error {
	if got, width := len(r.Bytes), d.packing.bytes; got != lanes*width {
		return fmt.Errorf(`"bytes" has %d bytes, not %d (%d for each lane)`, got, lanes*width, width)
	}
	for _, t := range tablesOf(r, d) {
		if got, width := len(t.numbers), len(t.columns); got != lanes*width && (got > 0 || !t.optional) {
			return fmt.Errorf("%q has %d numbers, not %d (%d for each lane)", t.key, got, lanes*width, width)
		}
	}
	return checkLists(r, &d.spec, lanes)
}

// faultIn says why entry i of a reply cannot be used, or returns "".
func faultIn(r *formats.EnvReply, d *description, i int) string {
	if cause := entry(r.Faults, i, ""); cause != "" {
		return cause
	}
	for _, t := range tablesOf(r, d) {
		if len(t.numbers) == 0 {
			continue
		}
		for j, x := range env.Row(t.numbers, i, len(t.columns)) {
			if !finite(x) {
				return fmt.Sprintf("%q has %v for %s", t.key, x, t.columns[j])
			}
		}
	}
	return ""
}

// checkLists is checkReply for the parts of a reply that are not packed numbers.
func checkLists(r *formats.EnvReply, spec *env.Spec, lanes int) error {
	switch {
	case len(r.Labels) != lanes:
		return fmt.Errorf(`"labels" has %d entries, not %d`, len(r.Labels), lanes)
	case len(r.Terminated) > 0 && len(r.Terminated) != lanes:
		return fmt.Errorf(`"terminated" has %d entries, not %d`, len(r.Terminated), lanes)
	case len(r.Truncated) > 0 && len(r.Truncated) != lanes:
		return fmt.Errorf(`"truncated" has %d entries, not %d`, len(r.Truncated), lanes)
	case len(r.Mask) > 0 && !spec.Masked:
		return errors.New(`it has a "mask", but the description does not declare "masks"`)
	case len(r.Mask) > 0 && len(r.Mask) != lanes*spec.MaskSize():
		return fmt.Errorf(`"mask" has %d bytes, not %d (%d for each lane)`, len(r.Mask), lanes*spec.MaskSize(), spec.MaskSize())
	case len(r.Snapshots) > 0 && !spec.Snapshots:
		return errors.New(`it has "snapshots", but the description does not declare them`)
	case len(r.Snapshots) > 0 && len(r.Snapshots) != lanes:
		return fmt.Errorf(`"snapshots" has %d entries, not %d`, len(r.Snapshots), lanes)
	case r.Replayed < 0:
		return fmt.Errorf(`"replayed" is %d`, r.Replayed)
	}
	for _, labels := range r.Labels {
		if used := bits.Len64(labels); used > len(spec.Propositions) {
			return fmt.Errorf(`"labels" has bit %d set, but there are %d propositions`, used-1, len(spec.Propositions))
		}
	}
	return nil
}
