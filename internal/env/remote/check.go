package remote

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
)

const (
	checkLanes = 4
	checkSteps = 100
)

// Check tests that a command keeps the protocol, and the promises that training relies on. It
// writes a line for each test that passes, and returns the first failure.
func Check(report io.Writer, command string, options ...Option) error {
	p, err := Start(command, append(options, Processes(2))...)
	if err != nil {
		return err
	}
	defer p.Close()
	p.wanted = p.spec.Propositions // told its own names, the second process must describe the same
	c := &checker{program: p, spec: p.Spec(), steps: min(checkSteps, p.spec.Horizon)}
	if c.here, err = p.At(env.Place{Index: 0, Of: 2}).Open(checkLanes); err != nil {
		return err
	}
	if c.there, err = p.At(env.Place{Index: 1, Of: 2}).Open(checkLanes); err != nil {
		return err
	}
	for _, test := range []struct {
		name string
		run  func() (outcome string, err error) // no outcome if the program does not use what it tests
	}{
		{"describe", c.description}, {"sharing", c.sharing}, {"step", c.step}, {"labels", c.labels},
		{"kinds", c.kinds}, {"masks", c.masks}, {"truncated", c.truncation},
		{"lanes", c.lanes}, {"seeds", c.seeds}, {"snapshots", c.snapshots}, {"replay", c.replayed}, {"exit", c.exit},
	} {
		outcome, err := test.run()
		if err != nil {
			return err
		}
		if outcome == "" {
			continue
		}
		if _, err := fmt.Fprintf(report, "ok  %-10s %s\n", test.name, outcome); err != nil {
			return err
		}
	}
	return nil
}

type checker struct {
	program     *Program
	spec        *env.Spec
	steps       int
	here, there env.Batch // in two processes

	// The episodes that the other tests repeat. Episode i has the seed i.
	actions  [checkLanes][][]float64
	episodes [checkLanes][]moment
}

// A moment is what a lane shows.
type moment struct {
	state, margins []float64
	labels         env.Labels
	reward         float64
	terminated     bool
	truncated      bool
	mask           []byte
}

func (m moment) ended() bool { return m.terminated || m.truncated }

func (c *checker) look(b env.Batch, lane int) moment {
	f := b.Frame()
	return moment{
		slices.Clone(env.Row(f.State, lane, len(c.spec.State))), slices.Clone(env.Row(f.Margins, lane, len(c.spec.Propositions))),
		f.Labels[lane], f.Reward[lane], f.Terminated[lane], f.Truncated[lane], slices.Clone(env.Row(f.Mask, lane, c.spec.MaskSize())),
	}
}

// difference says how a moment differs from the wanted one, or returns "".
func (c *checker) difference(got, want moment) string {
	for i, name := range c.spec.State {
		if got.state[i] != want.state[i] {
			return fmt.Sprintf("%s is %v, not %v", name, got.state[i], want.state[i])
		}
	}
	switch {
	case got.labels != want.labels:
		return fmt.Sprintf("the labels are %v, not %v", c.spec.Names(got.labels), c.spec.Names(want.labels))
	case !slices.Equal(got.margins, want.margins):
		return fmt.Sprintf("the margins are %v, not %v", got.margins, want.margins)
	case got.reward != want.reward:
		return fmt.Sprintf("the reward is %v, not %v", got.reward, want.reward)
	case got.terminated != want.terminated:
		return fmt.Sprintf("terminated is %v, not %v", got.terminated, want.terminated)
	case got.truncated != want.truncated:
		return fmt.Sprintf("truncated is %v, not %v", got.truncated, want.truncated)
	case !slices.Equal(got.mask, want.mask):
		return fmt.Sprintf("the mask is %v, not %v", got.mask, want.mask)
	}
	return ""
}

// fail shows the stderr of the first process.
func (c *checker) fail(format string, args ...any) *fault.Error {
	return c.program.children[0].fail(format, args...)
}

func (c *checker) description() (string, error) {
	s := c.spec
	actions := fmt.Sprintf("actions of size %d", len(s.Low))
	if s.Choices > 0 {
		actions = fmt.Sprintf("%d choices of action", s.Choices)
	} else if !s.IsBox() {
		actions = fmt.Sprint("actions of ", &s.Actions)
	}
	if s.FirstChoice != 0 {
		actions += fmt.Sprint(" from ", s.FirstChoice)
	}
	outcome := fmt.Sprintf("%s: states of size %d, %s, horizon %d", s.Name, len(s.State), actions, s.Horizon)
	return strings.Join(append([]string{outcome}, s.Notes...), "\n    note: "), nil
}

// step records the episodes, side by side and under random actions.
func (c *checker) step() (string, error) {
	var lanes []int
	var seeds []uint64
	for lane := range checkLanes {
		lanes, seeds = append(lanes, lane), append(seeds, uint64(lane))
	}
	if err := c.here.Reset(lanes, seeds); err != nil {
		return "", err
	}
	random, total, took := rng.New(0), 0, time.Duration(0)
	for t := 0; ; t++ {
		actions := c.randomActions(random)
		for _, lane := range lanes {
			c.episodes[lane] = append(c.episodes[lane], c.look(c.here, lane))
			c.actions[lane] = append(c.actions[lane], env.Row(actions, lane, len(c.spec.Low)))
			if t == 0 && c.look(c.here, lane).ended() {
				return "", c.fail("ended an episode at its reset")
			}
		}
		lanes = slices.DeleteFunc(lanes, func(lane int) bool { return c.look(c.here, lane).ended() })
		if t == c.steps || len(lanes) == 0 {
			return fmt.Sprintf("%d steps under random actions, at %v each", total, took/time.Duration(total)), nil
		}
		start := time.Now()
		if err := c.here.Step(lanes, actions); err != nil {
			return "", err
		}
		total, took = total+len(lanes), took+time.Since(start)
	}
}

// randomActions draws an action for each lane, from those that its mask allows.
func (c *checker) randomActions(random rng.Stream) (actions []float64) {
	action := make([]float32, c.spec.Size())
	for lane := range checkLanes {
		var mask []float32
		for _, allowed := range c.look(c.here, lane).mask {
			mask = append(mask, float32(allowed))
		}
		c.spec.Sample(action, mask, random)
		for i, x := range action {
			actions = append(actions, c.spec.FromActor(i, float64(x)))
		}
	}
	return actions
}

func (c *checker) labels() (string, error) {
	var seen env.Labels
	for _, m := range slices.Concat(c.episodes[:]...) {
		seen |= m.labels
		for i, margin := range m.margins {
			if holds := m.labels.Has(i); holds && margin < 0 || !holds && margin > 0 {
				return "", c.fail("said that %s is %v, but gave it the margin %v", c.spec.Propositions[i], holds, margin).
					WithHint("a margin is at least 0 where its proposition holds, and at most 0 where it does not")
			}
		}
	}
	list := func(labels env.Labels) string { return "[" + strings.Join(c.spec.Names(labels), " ") + "]" }
	return fmt.Sprintf("met %s, did not meet %s", list(seen), list(^seen)), nil
}

// follow steps a lane alone through the rest of an episode, from step t, where it should be now.
// It says where the lane first strays, or returns "".
func (c *checker) follow(b env.Batch, lane, episode, t int) (string, error) {
	for first := t; ; t++ {
		got, want := c.look(b, lane), c.episodes[episode][t]
		if t == first {
			got.reward = want.reward // a restore need not repeat it
		}
		if difference := c.difference(got, want); difference != "" {
			return fmt.Sprintf("at step %d %s", t, difference), nil
		}
		if t == len(c.episodes[episode])-1 {
			return "", nil
		}
		if err := c.act(b, lane, episode, t); err != nil {
			return "", err
		}
	}
}

// act gives a lane the action that an episode took at step t.
func (c *checker) act(b env.Batch, lane, episode, t int) error {
	return b.Step([]int{lane}, slices.Repeat(c.actions[episode][t], checkLanes))
}

// replay follows an episode from a reset with some seed.
func (c *checker) replay(b env.Batch, lane, episode int, seed uint64) (string, error) {
	if err := b.Reset([]int{lane}, []uint64{seed}); err != nil {
		return "", err
	}
	return c.follow(b, lane, episode, 0)
}

func (c *checker) lanes() (string, error) {
	batches, outcome := []env.Batch{c.here, c.there}, "an episode repeats from its seed, alone, in another lane and in another process"
	if c.spec.FirstSeed {
		batches, outcome = batches[1:], "a lane's first episode repeats from its seed, alone and in another process"
	}
	for episode := range checkLanes {
		for _, b := range batches {
			strayed, err := c.replay(b, checkLanes-1-episode, episode, uint64(episode))
			if err != nil {
				return "", err
			}
			if strayed != "" {
				return "", c.fail("did not repeat an episode from the same seed and actions: %s", strayed).
					WithHint("each lane needs a state and a random generator of its own, which a reset starts afresh from its seed")
			}
		}
	}
	return outcome, nil
}

func (c *checker) seeds() (string, error) {
	if c.spec.FirstSeed {
		return "", nil
	}
	for episode := range checkLanes {
		strayed, err := c.replay(c.here, 0, episode, ^uint64(episode)) // a seed uses all 64 bits
		switch {
		case err != nil:
			return "", err
		case strayed != "" && c.spec.Random:
			return "another seed gives another episode", nil
		case strayed != "":
			return "", c.fail(`says that it is "deterministic", but with another seed %s`, strayed)
		}
	}
	if c.spec.Random {
		return `they made no difference; if they never do, declare "deterministic" and evaluation gets shorter`, nil
	}
	return "they make no difference, as declared", nil
}

func (c *checker) exit() (string, error) {
	first := c.program.children[0]
	if !first.stop() {
		return "", c.fail("did not exit within %v of the end of its stdin", grace)
	}
	if !first.cmd.ProcessState.Success() {
		return "", c.fail("failed at the end of its stdin (%v)", first.cmd.ProcessState)
	}
	outcome := "it ends with its stdin"
	if stderr := strings.TrimSpace(first.stderr.String()); stderr != "" {
		outcome += ". Its stderr ended with:\n    " + strings.ReplaceAll(stderr, "\n", "\n    ")
	}
	return outcome, nil
}
