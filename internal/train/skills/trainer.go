package skills

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"parmod/formats"
	"parmod/internal/base/state"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/learn/goal"
	"parmod/internal/product"
	"parmod/internal/train/config"
)

// A Trainer plays episodes and learns from them. If its policy is bound to a task, it plays that task and
// learns the goals of its plans. Otherwise it pursues one random goal after another.
type Trainer struct {
	*eye
	config    *config.Config
	snapshots bool
	learner   *goal.Learner
	lanes     *product.Lanes
	random    rng.Stream
	model     learn.Model

	steps, updates int
	live           bool // the lanes have been reset
	attempts       []attempt
	rows           []float32 // what each lane shows

	stepping, ending, all   []int
	seeds                   []uint64
	actions, inputs, logits []float32
	progress                Progress
}

// An attempt is how one lane stands.
type attempt struct {
	goal formats.Goal
	whim whim
	set  int
	// over says that the row is the last of an episode, which the environment may have ended. The
	// lane itself has been reset.
	over, ended bool
}

// Progress counts what a round did. An attempt is at a goal or, with a task, is an episode.
type Progress struct {
	Faults                     int64 // of the environment
	Steps, Attempts, Successes int64
	learn.Stats
}

// NewTrainer returns a trainer that starts from the actor of the sight's policy, if it has one. Without
// snapshots its episodes start afresh when it is restored.
func NewTrainer(s *Sight, c *config.Config, task *product.Task, source env.Source, snapshots bool) (*Trainer, error) {
	lanes, err := product.Open(task, source, c.Envs)
	if err != nil {
		return nil, err
	}
	t := &Trainer{
		eye: s.open(), config: c, snapshots: snapshots, lanes: lanes, random: rng.New(rng.Derive(uint64(c.Seed), "agent", 0)),
		attempts: make([]attempt, c.Envs), all: indices(c.Envs), actions: make([]float32, len(lanes.Actions)),
	}
	t.learner = goal.NewLearner(s.Policy, t.Coder, &c.Settings, c.Envs, rng.New(rng.Derive(uint64(c.Seed), "learner", 0)))
	if t.rows = make([]float32, c.Envs*t.learner.Width()); t.bound() {
		t.learner.Goals = goal.Among(slices.Concat(t.Plans...))
	}
	return t, nil
}

func (t *Trainer) bound() bool { return len(t.Plans) > 0 }

// Round plays and learns for some cycles. The model is valid until the next round. If the context ends,
// it gives up, and the trainer is of no more use.
func (t *Trainer) Round(ctx context.Context, rateScale float32) (*learn.Model, Progress, error) {
	t.progress = Progress{}
	if !t.live {
		if err := t.begin(); err != nil {
			return nil, t.progress, err
		}
	}
	for cycle := 0; cycle < t.config.Cycles || t.progress.Steps == 0; cycle++ {
		t.refreshGoals()
		for range t.config.Rollout {
			if ctx.Err() != nil {
				return nil, t.progress, context.Canceled
			}
			if err := t.tick(); err != nil {
				return nil, t.progress, err
			}
		}
		for t.updates < int(float64(t.steps-t.config.Warmup)*float64(t.config.UpdatesPerStep)) && ctx.Err() == nil {
			t.progress.CriticLoss = t.learner.Update(rateScale)
			t.updates, t.progress.Updates = t.updates+1, t.progress.Updates+1
		}
		if ctx.Err() != nil {
			return nil, t.progress, context.Canceled
		}
	}
	t.learner.Actor(&t.model.Actor)
	return &t.model, t.progress, t.progress.Check()
}

func (t *Trainer) refreshGoals() {
	if !t.bound() {
		t.learner.Goals = goal.NewAny(t.learner.LabelSets())
	}
}

func (t *Trainer) begin() error {
	t.learner.Interrupt()
	if err := t.reset(t.all); err != nil {
		return err
	}
	for _, lane := range t.all {
		t.start(lane)
	}
	t.live = true
	return nil
}

func (t *Trainer) reset(lanes []int) error {
	t.seeds = t.seeds[:0]
	for range lanes {
		t.seeds = append(t.seeds, t.random.Uint64())
	}
	return t.lanes.Reset(lanes, t.seeds)
}

// look takes in what a lane shows.
func (t *Trainer) look(lane, before int, ended bool) {
	row, a := product.Row(t.rows, len(t.all), lane), &t.attempts[lane]
	t.see(row, t.lanes.Reading(lane))
	a.set, a.ended = t.learner.See(row, t.lanes.Frame.Labels[lane], before, ended), ended
}

// start begins on a lane that has been reset. Its task may be over already.
func (t *Trainer) start(lane int) {
	t.attempts[lane] = attempt{over: t.lanes.Outcome(lane) != product.Running}
	if t.look(lane, formats.NoLabels, false); t.learner.Goals == nil {
		t.refreshGoals()
	}
	t.attempts[lane].goal = t.learner.Goals.Draw(t.random)
}

// tick stores the state of every lane, and takes a step in those whose episodes go on.
func (t *Trainer) tick() error {
	t.stepping, t.ending = t.stepping[:0], t.ending[:0]
	for lane := range t.attempts {
		row, a, choice := product.Row(t.rows, len(t.all), lane), &t.attempts[lane], goal.NoChoice
		if !a.over {
			choice, t.stepping = t.choose(lane, row), append(t.stepping, lane)
			move(product.Row(t.actions, len(t.all), lane), t.Skills, choice)
		}
		if t.learner.Remember(row, a.set, a.ended, choice, a.goal); a.over {
			if t.start(lane); a.over {
				t.ending = append(t.ending, lane)
			}
		}
	}
	if len(t.stepping) > 0 {
		if err := t.lanes.Step(t.stepping, t.actions); err != nil {
			return err
		}
	}
	t.steps, t.progress.Steps = t.steps+len(t.stepping), t.progress.Steps+int64(len(t.stepping))
	for _, lane := range t.stepping {
		f := t.lanes.Frame
		if f.Faulted[lane] { // it shows as a time limit
			t.progress.Faults++
		}
		t.look(lane, t.attempts[lane].set, f.Terminated[lane] && !f.Truncated[lane])
		if t.judge(lane); t.attempts[lane].over {
			t.ending = append(t.ending, lane)
		}
	}
	return t.reset(t.ending)
}

// choose returns the best choice for a lane's goal, or follows a whim.
func (t *Trainer) choose(lane int, row []float32) int {
	a := &t.attempts[lane]
	goals := []formats.Goal{a.goal}
	if t.bound() {
		goals = t.Plans[t.lanes.Q[lane]]
	}
	picked, choice := t.pick(t.learner.Logits(&t.logits, t.show(&t.inputs, row, goals)), row, goals, slices.Index(goals, a.goal))
	a.goal = goals[picked]
	meanWhim := float32(longestWhim(t.lanes.Horizon)+3) / 4
	if untaught := t.steps < t.config.Warmup && !t.bound(); a.whim.left == 0 && !untaught && t.random.Float32()*meanWhim >= t.config.Explore {
		return choice
	}
	_, mask := t.split(row)
	a.whim.follow(t.choices, mask, t.lanes.Horizon, t.random)
	return a.whim.choice
}

// judge sees whether a step has ended a lane's episode, or its goal.
func (t *Trainer) judge(lane int) {
	a, outcome := &t.attempts[lane], t.lanes.Outcome(lane)
	a.over = outcome != product.Running
	done, met := a.over, outcome == product.Accepted
	if !t.bound() {
		reached := a.set == a.goal.Reach
		met = reached && a.goal.Next == formats.NoLabels
		// A goal may be out of reach, so it is given up after about as many steps as the discount looks ahead.
		if done = done || met || env.Labels(a.goal.Avoid).Has(a.set) || t.random.Float32() > t.config.Gamma; done {
			a.goal = t.learner.Goals.Draw(t.random)
		} else if reached {
			a.goal = goal.Then(a.goal)
		}
	}
	if done {
		t.progress.Attempts++
	}
	if met {
		t.progress.Successes++
	}
}

// State lists all that the trainer needs to go on, between two rounds.
func (t *Trainer) State(c *state.Codec) {
	c.Int("steps", &t.steps, 0, math.MaxInt)
	c.Int("updates", &t.updates, 0, math.MaxInt)
	c.Random("random", t.random)
	c.Part("learner", t.learner.State)
	if c.Loading() && t.updates < int(float64(t.steps-t.config.Warmup)*float64(t.config.UpdatesPerStep)) {
		c.Fail(errors.New("it has made too few updates for its steps"))
	}
	if !t.snapshots {
		return
	}
	if c.Bool("live", &t.live); !t.live {
		return
	}
	snapshots := make([][]byte, len(t.all))
	if c.Saving() {
		c.Fail(t.lanes.Snapshot(snapshots, t.all))
	}
	c.Blobs("snapshots", snapshots)
	state.Array(c, "rows", t.rows)
	for lane := range t.attempts {
		c.Part("lane"+strconv.Itoa(lane), func(c *state.Codec) { t.laneState(c, lane) })
	}
	if c.Loading() {
		c.Fail(t.lanes.Restore(t.all, snapshots, nil))
	}
}

func (t *Trainer) laneState(c *state.Codec, lane int) {
	a, sets := &t.attempts[lane], len(t.learner.LabelSets())
	c.Int("q", &t.lanes.Q[lane], 0, len(t.Policy.Network)-1)
	c.Int("t", &t.lanes.T[lane], 0, math.MaxInt)
	c.Packed("goal", &a.goal)
	c.Int("whim", &a.whim.choice, 0, t.choices-1)
	c.Int("left", &a.whim.left, 0, math.MaxInt)
	c.Int("set", &a.set, 0, sets-1)
	c.Bool("over", &a.over)
	c.Bool("ended", &a.ended)
	if c.Loading() && (!a.goal.Within(sets) || !a.over && t.Policy.Network[t.lanes.Q[lane]] < 0) {
		c.Fail(errors.New("a live episode has an unknown goal, or is in a DFA state where episodes end"))
	}
}
