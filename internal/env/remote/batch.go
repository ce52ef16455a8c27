package remote

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// A batch is a run of lanes in a child, which other batches may share.
type batch struct {
	program  *Program
	child    *child // nil until it is first needed, if it is the lane's own
	first    int    // the child's number for lane 0
	suspects int    // among how many lanes one that failed is being sought, or 0
	frame    *env.Frame
	offered  [][]byte // for each lane, the snapshot that came with its frame; empty if none did
	faults   []string // for each lane, why it failed in the last request that had it, or ""

	request formats.EnvRequest // between calls it holds the restores that the child has yet to hear of
	reply   formats.EnvReply
	places  []int // scratch
}

// newBatch returns a batch of the child's lanes from first on, which shows them in the frame.
func newBatch(p *Program, c *child, first int, frame *env.Frame) *batch {
	lanes := len(frame.Labels)
	return &batch{
		program: p, child: c, first: first, frame: frame,
		offered: make([][]byte, lanes), faults: make([]string, lanes), places: make([]int, lanes),
	}
}

// move takes the batch to the process that follows its lost one, where its lanes do not exist yet.
func (b *batch) move(turn int) (err error) {
	p := b.program
	if p.oneLane {
		p.starting <- struct{}{}
		defer func() { <-p.starting }()
	}
	b.forgetRestores()
	if b.child, err = p.replace(turn, b.child); err == nil && p.oneLane {
		_ = p.greet(b.child) // the next request meets any error again
	}
	return err
}

func (b *batch) forgetRestores() {
	r := &b.request
	r.RestoreLanes, r.RestoreSnapshots, r.RestoreSeeds = r.RestoreLanes[:0], r.RestoreSnapshots[:0], r.RestoreSeeds[:0]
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
	if err := b.update(lanes); err != nil || spec.Controller == "" {
		return err
	}
	return b.takeActions(lanes, actions)
}

func (b *batch) Snapshot(dst [][]byte, lanes []int) error {
	err := b.snapshot(dst, lanes)
	failed := func(lane int) bool { return b.faults[lane] != "" }
	if known := b.program.known; err == nil && known != nil && !slices.ContainsFunc(lanes, failed) {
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
			dst[i], b.faults[lanes[i]] = append(dst[i][:0], snapshot...), entry(b.reply.Faults, i, "")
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
		b.faults[lane] = ""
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
	if c == nil {
		return &loss{blameless: true}
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if err := b.program.greet(c); err != nil {
		return err
	}
	if err := c.exchange(&b.request, &b.reply, b.program.timeoutOf(op, b.suspects)); err != nil {
		return err
	}
	b.forgetRestores()
	switch r, lanes := &b.reply, len(b.request.Lanes); {
	case r.Error != "" && !c.said.reportsFaults && (op == formats.EnvReset || op == formats.EnvStep):
		return c.lose("failed at %q: %s", op, r.Error)
	case r.Error != "":
		return c.fail("failed at %q: %s", op, r.Error)
	case len(r.Faults) > 0 && len(r.Faults) != lanes:
		return c.fail(`sent a bad reply to %q: "faults" has %d entries, not %d`, op, len(r.Faults), lanes)
	case b.program.ledger == nil && cmp.Or(r.Faults...) != "":
		return c.fail("failed at %q: %s", op, cmp.Or(r.Faults...))
	}
	if err := accept(); err != nil {
		return c.fail("sent a bad reply to %q: %v", op, err)
	}
	return nil
}

// laneLoss returns the loss of one lane in the last request. A lane that has a process to itself takes that
// with it, since its simulator may be the process's.
func (b *batch) laneLoss(cause string) *loss {
	p, c := b.program, b.child
	if p.oneLane || p.isPlain {
		return c.lose("failed at %q: %s", b.request.Op, cause)
	}
	lost := &loss{cause: fmt.Sprintf("failed at %q: %s", b.request.Op, cause), stderr: &c.stderr}
	lost.err = fault.Failure("%s %s", title(p.command), lost.cause)
	return lost
}

// update sends the request, and shows the reply in the frame. A bad reply leaves the frame as it was, and a
// lane that has failed its part of it.
func (b *batch) update(lanes []int) error {
	return b.call(func() error {
		if err := checkReply(&b.reply, &b.child.said, len(lanes)); err != nil {
			return err
		}
		for i, lane := range lanes {
			if b.faults[lane] = faultIn(&b.reply, &b.child.said, i); b.faults[lane] != "" && b.program.ledger == nil {
				return errors.New(b.faults[lane])
			}
		}
		for i, lane := range lanes {
			if b.faults[lane] == "" {
				b.show(lane, i)
			}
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
