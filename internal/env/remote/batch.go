package remote

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// A batch is a run of lanes in a child, which other batches may share.
type batch struct {
	program *Program
	child   *child
	first   int // the child's number for lane 0
	frame   *env.Frame
	offered [][]byte // for each lane, the snapshot that came with its frame; empty if none did

	request formats.EnvRequest // between calls it holds the restores that the child has yet to hear of
	reply   formats.EnvReply
	places  []int // scratch
}

// newBatch returns a batch of the child's next lanes.
func newBatch(p *Program, c *child, lanes int) *batch {
	return &batch{
		program: p, child: c, first: c.lanes, frame: env.NewFrame(&p.spec, lanes),
		offered: make([][]byte, lanes), places: make([]int, lanes),
	}
}

func (b *batch) Frame() *env.Frame { return b.frame }

func (b *batch) Reset(lanes []int, seeds []uint64) error {
	b.begin(formats.EnvReset, lanes).Seeds = seeds[:len(lanes)]
	return b.update(lanes)
}

// Step puts the actions in range, so that no program has to.
func (b *batch) Step(lanes []int, actions []float64) error {
	spec, r := &b.program.spec, b.begin(formats.EnvStep, lanes)
	width := len(spec.Low)
	r.Actions = slices.Grow(r.Actions, len(lanes)*width)[:len(lanes)*width]
	for i, lane := range lanes {
		if err := spec.Confine(env.Row(r.Actions, i, width), env.Row(actions, lane, width)); err != nil {
			return err
		}
	}
	return b.update(lanes)
}

func (b *batch) Snapshot(dst [][]byte, lanes []int) error {
	err := b.snapshot(dst, lanes)
	if known := b.program.known; err == nil && known != nil {
		known.add(dst, b.frame, lanes)
	}
	return err
}

// snapshot needs no request if the program has offered all that are wanted.
func (b *batch) snapshot(dst [][]byte, lanes []int) error {
	if !slices.ContainsFunc(lanes, func(lane int) bool { return len(b.offered[lane]) == 0 }) {
		for i, lane := range lanes {
			dst[i] = append(dst[i][:0], b.offered[lane]...)
		}
		return nil
	}
	b.begin(formats.EnvSnapshot, lanes)
	return b.call(func() error {
		if got := len(b.reply.Snapshots); got != len(lanes) {
			return fmt.Errorf(`"snapshots" has %d entries, not %d`, got, len(lanes))
		}
		for i, snapshot := range b.reply.Snapshots {
			dst[i] = append(dst[i][:0], snapshot...)
		}
		return nil
	})
}

func (b *batch) Restore(lanes []int, snapshots [][]byte, seeds []uint64) error {
	if b.restoreLater(lanes, snapshots, seeds) {
		return nil
	}
	r := b.begin(formats.EnvRestore, lanes)
	r.Snapshots = snapshots[:len(lanes)]
	if seeds != nil {
		r.Seeds = seeds[:len(lanes)]
	}
	return b.update(lanes)
}

// restoreLater shows the lanes as restored, and leaves the restore to ride on the next request. It
// reports whether it could.
func (b *batch) restoreLater(lanes []int, snapshots [][]byte, seeds []uint64) bool {
	r, known := &b.request, b.program.known
	if known == nil || len(r.RestoreLanes) > 0 || !known.show(b.frame, lanes, snapshots, b.places) {
		return false
	}
	for i, lane := range lanes {
		r.RestoreLanes, b.offered[lane] = append(r.RestoreLanes, b.first+lane), b.offered[lane][:0]
		kept := addSnapshot(&r.RestoreSnapshots)
		kept[0] = append(kept[0], snapshots[i]...)
	}
	if seeds != nil {
		r.RestoreSeeds = append(r.RestoreSeeds, seeds[:len(lanes)]...)
	}
	return true
}

// addSnapshot adds an empty snapshot to a list, in the space of an earlier one, and returns it as a
// list of one.
func addSnapshot(list *[][]byte) [][]byte {
	i := len(*list)
	*list = slices.Grow(*list, 1)[:i+1]
	(*list)[i] = (*list)[i][:0]
	return (*list)[i:]
}

// begin starts a request.
func (b *batch) begin(op string, lanes []int) *formats.EnvRequest {
	r := &b.request
	r.Op, r.Lanes, r.Actions, r.Seeds, r.Snapshots = op, r.Lanes[:0], r.Actions[:0], nil, nil
	for _, lane := range lanes {
		r.Lanes = append(r.Lanes, b.first+lane)
	}
	return r
}

// call sends the request, and has accept take the reply while it lasts.
func (b *batch) call(accept func() error) error {
	op := b.request.Op
	if (op == formats.EnvSnapshot || op == formats.EnvRestore) && !b.program.spec.Snapshots {
		return fault.Failure("%s has no snapshots", title(b.program.command))
	}
	if len(b.request.Lanes) == 0 {
		return nil
	}
	c := b.child
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if err := b.program.greet(c); err != nil {
		return err
	}
	r := &b.request
	if err := c.exchange(r, &b.reply); err != nil {
		return err
	}
	r.RestoreLanes, r.RestoreSnapshots, r.RestoreSeeds = r.RestoreLanes[:0], r.RestoreSnapshots[:0], r.RestoreSeeds[:0]
	if b.reply.Error != "" {
		return c.fail("failed at %q: %s", op, b.reply.Error)
	}
	if err := accept(); err != nil {
		return c.fail("sent a bad reply to %q: %v", op, err)
	}
	return nil
}

// update sends the request, and shows the reply in the frame. A bad reply leaves the frame as it was.
func (b *batch) update(lanes []int) error {
	return b.call(func() error {
		if err := checkReply(&b.reply, &b.child.said, len(lanes)); err != nil {
			return err
		}
		for i, lane := range lanes {
			b.show(lane, i)
		}
		b.frame.Replayed += int64(b.reply.Replayed)
		return nil
	})
}

// show copies the reply's entry i to a lane, and fills in what is optional.
func (b *batch) show(lane, i int) {
	f, r := b.frame, &b.reply
	variables, propositions := len(b.program.spec.State), len(b.program.spec.Propositions)
	b.child.said.packing.unpack(env.Row(f.State, lane, variables), r, i)
	f.Labels[lane] = env.Labels(r.Labels[i])
	margins := env.Row(f.Margins, lane, propositions)
	if len(r.Margins) > 0 {
		copy(margins, env.Row(r.Margins, i, propositions))
	} else {
		for p := range margins {
			margins[p] = 2*float64(r.Labels[i]>>p&1) - 1
		}
	}
	f.Reward[lane] = entry(r.Reward, i, 0)
	f.Terminated[lane], f.Truncated[lane] = entry(r.Terminated, i, false), entry(r.Truncated, i, false)
	b.offered[lane] = append(b.offered[lane][:0], entry(r.Snapshots, i, nil)...)
	if spec := &b.program.spec; spec.Masked {
		size := spec.MaskSize()
		mask := env.Row(f.Mask, lane, size)
		for j := range mask {
			mask[j] = min(entry(r.Mask, i*size+j, 1), 1)
		}
		allowSome(mask, &spec.Actions)
	}
}

// allowSome allows every value of each number for which a mask allows none.
func allowSome(mask []byte, actions *space.Actions) {
	for i := range actions.Size() {
		values := mask[:actions.Values(i)]
		if !slices.Contains(values, 1) {
			for j := range values {
				values[j] = 1
			}
		}
		mask = mask[len(values):]
	}
}

var rewardName = []string{"a lane"}

// checkReply says what is wrong with the shape or the numbers of a reply, or returns nil.
func checkReply(r *formats.EnvReply, d *description, lanes int) error {
	spec := &d.spec
	if got, width := len(r.Bytes), d.packing.bytes; got != lanes*width {
		return fmt.Errorf(`"bytes" has %d bytes, not %d (%d for each lane)`, got, lanes*width, width)
	}
	for _, table := range []struct {
		key      string
		numbers  []float64
		columns  []string
		optional bool
	}{
		{"state", r.State, d.packing.numbers, false},
		{"margins", r.Margins, spec.Propositions, true},
		{"reward", r.Reward, rewardName, true},
	} {
		width := len(table.columns)
		if got := len(table.numbers); got != lanes*width && (got > 0 || !table.optional) {
			return fmt.Errorf("%q has %d numbers, not %d (%d for each lane)", table.key, got, lanes*width, width)
		}
		for i, x := range table.numbers {
			if !finite(x) {
				return fmt.Errorf("%q has %v for %s", table.key, x, table.columns[i%width])
			}
		}
	}
	return checkLists(r, spec, lanes)
}

// checkLists does the same for the parts of a reply that are not packed numbers.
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
