package remote

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize/english"

	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// These are the tests of the protocol's optional parts. The episodes keep to masks, levels and
// truncation, and every repeat of one compares them, so what is left here is to look them over.

// sharing has the program test its lanes, if it can. It must not have any yet.
func (c *checker) sharing() (string, error) {
	if !c.program.checksLanes {
		return "", nil
	}
	cause, err := c.program.children[0].disturbance(0)
	if cause != "" {
		return "", fault.Failure("%s has lanes that disturb each other: %s", title(c.program.command), cause).
			WithHint("parmod-train and parmod-eval give each lane a process of its own, which is right but slower")
	}
	return "", err
}

func (c *checker) kinds() (string, error) {
	if c.spec.Variables == nil {
		return "", nil
	}
	var counts [space.Category + 1]int
	moments, stray := slices.Concat(c.episodes[:]...), ""
	for i, v := range c.spec.Variables {
		counts[v.Kind]++
		for _, m := range moments {
			name, x := c.spec.State[i], m.state[i]
			if how := misfit(name, v, x); how != "" {
				return "", c.fail("%s", how)
			}
			if stray == "" && (x < v.Low || x > v.High) {
				stray = fmt.Sprintf("; %s was %v, outside its bounds of %v to %v", name, x, v.Low, v.High)
			}
		}
	}
	categories := english.Plural(counts[space.Category], "category", "")
	return fmt.Sprintf("%d real, %d whole, %s%s", counts[space.Real], counts[space.Whole], categories, stray), nil
}

func (c *checker) masks() (string, error) {
	if !c.spec.Masked {
		return "", nil
	}
	forbidden, all := 0, 0
	for _, m := range slices.Concat(c.episodes[:]...) {
		forbidden, all = forbidden+bytes.Count(m.mask, []byte{0}), all+len(m.mask)
	}
	return fmt.Sprintf("they forbade %d of %d values, and none of those was sent", forbidden, all), nil
}

func (c *checker) truncation() (string, error) {
	for _, moments := range c.episodes {
		if steps := len(moments) - 1; moments[steps].truncated {
			return fmt.Sprintf("its own time limit ended an episode at step %d", steps), nil
		}
	}
	return "", nil
}

func (c *checker) snapshots() (string, error) {
	if c.spec.FirstSeed && !c.spec.Snapshots {
		return "none: training will have no start states, unless all episodes start alike", nil
	}
	if !c.spec.Snapshots {
		return "none: training will reach a start state by replaying the actions since a reset", nil
	}
	// Shortcuts hide the reply to a restore, so they are tested second.
	known := c.program.known
	c.program.known = nil
	size, err := c.checkSnapshots()
	if c.program.known = known; err == nil && known != nil {
		size, err = c.checkSnapshots()
	}
	return fmt.Sprintf("%d bytes; a restored lane goes on exactly, also in another process", size), err
}

// checkSnapshots tests a snapshot from the middle of each episode, and one from where its labels
// first change, which a program may offer unasked. It returns the size of the last.
func (c *checker) checkSnapshots() (size int, err error) {
	for episode, moments := range c.episodes {
		change := slices.IndexFunc(moments, func(m moment) bool { return m.labels != moments[0].labels && !m.ended() })
		for _, t := range []int{change, (len(moments) - 1) / 2} {
			if t < 0 {
				continue
			}
			if size, err = c.checkSnapshot(episode, t); err != nil {
				return 0, err
			}
		}
	}
	return size, nil
}

// checkSnapshot tests a snapshot of step t of an episode, and returns its size.
func (c *checker) checkSnapshot(episode, t int) (int, error) {
	lane, snapshot := []int{1}, make([][]byte, 1)
	err := c.here.Reset(lane, []uint64{uint64(episode)})
	for step := 0; step < t && err == nil; step++ {
		err = c.act(c.here, lane[0], episode, step)
	}
	if err == nil {
		err = c.here.Snapshot(snapshot, lane)
	}
	if err == nil {
		err = c.checkReseeding(lane, snapshot, c.episodes[episode][t])
	}
	if err == nil {
		err = c.there.Restore(lane, snapshot, nil)
	}
	if err != nil {
		return 0, err
	}
	for i, b := range []env.Batch{c.here, c.there} {
		strayed, err := c.follow(b, lane[0], episode, t)
		if err != nil {
			return 0, err
		}
		if strayed != "" {
			return 0, c.fail("went on differently after a %s at step %d: %s", []string{"snapshot", "restore"}[i], t, strayed).
				WithHint("a snapshot must leave the lane as it is, and hold all of it, with its random generator")
		}
	}
	return len(snapshot[0]), nil
}

// checkReseeding tests a restore with a seed, and leaves the lane in another episode.
func (c *checker) checkReseeding(lane []int, snapshot [][]byte, want moment) error {
	seed := []uint64{^uint64(0)}
	if err := c.there.Restore(lane, snapshot, seed); err != nil {
		return err
	}
	got := c.look(c.there, lane[0])
	if !slices.Equal(got.state, want.state) {
		return c.fail("restored, with a seed, the state %v as %v", want.state, got.state)
	}
	want.reward = 0
	if difference := c.difference(got, want); c.program.shortcuts && difference != "" {
		return c.fail(`declares "shortcuts", but after a restore %s`, difference)
	}
	return c.there.Reset(lane, seed)
}

func (c *checker) replayed() (string, error) {
	switch steps := c.here.Frame().Replayed + c.there.Frame().Replayed; {
	case c.spec.Replay:
		return fmt.Sprintf("those restores replayed %d steps", steps), nil
	case steps > 0:
		return "", c.fail(`replayed %d steps, but does not declare "replay"`, steps)
	}
	return "", nil
}
