package exact

import (
	"encoding/binary"

	"parmod/internal/env"
)

// A puppet is an environment of one lane that shows whichever state of a model it is told to, so that the task's
// own lanes can say what follows from that.
type puppet struct {
	env.Source
	spec  *env.Spec
	model *env.Model
	frame *env.Frame
	state int // that the next reset or step leads to
}

func (p *puppet) Spec() *env.Spec             { return p.spec }
func (p *puppet) Open(int) (env.Batch, error) { return p, nil }
func (p *puppet) Frame() *env.Frame           { return p.frame }
func (p *puppet) Reset([]int, []uint64) error { return p.show() }
func (p *puppet) Step([]int, []float64) error { return p.show() }

func (p *puppet) Snapshot(dst [][]byte, _ []int) error {
	dst[0] = binary.LittleEndian.AppendUint64(dst[0][:0], uint64(p.state))
	return nil
}

func (p *puppet) Restore(_ []int, snapshots [][]byte, _ []uint64) error {
	p.state = int(binary.LittleEndian.Uint64(snapshots[0]))
	return p.show()
}

func (p *puppet) show() error {
	all, f := p.model.Frame, p.frame
	copy(f.State, env.Row(all.State, p.state, len(f.State)))
	copy(f.Margins, env.Row(all.Margins, p.state, len(f.Margins)))
	copy(f.Mask, env.Row(all.Mask, p.state, len(f.Mask)))
	f.Labels[0] = all.Labels[p.state]
	return nil
}
