package main

import (
	"bytes"
	"cmp"
	"context"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/cli/display"
	"parmod/internal/cli/source"
	"parmod/internal/compute/kernel"
	"parmod/internal/env"
	"parmod/internal/env/remote"
	"parmod/internal/logic/phase"
	"parmod/internal/product"
	"parmod/internal/product/plain"
	"parmod/internal/train/config"
	"parmod/internal/train/run"
	"parmod/internal/train/setup"
	"parmod/internal/train/validation"
)

// A job is a run that is being put together from the command line.
type job struct {
	run.Run
	cli    *cli.Context
	layers []config.Layer
	ranks  *formats.Ranks
	source env.Source
	origin *origin // nil without --from, or once there is a checkpoint

	ctx      context.Context // is cancelled when the run is to stop
	cleanups []func()
}

func trainAction(c *cli.Context) (err error) {
	j := &job{cli: c, Run: run.Run{Began: time.Now(), Output: os.Stdout}}
	j.Note = j.note
	defer j.close()
	command.OutlivePipes()
	for _, step := range []func() error{kernel.Err, j.readFlags, j.readTask, j.findCheckpoint, j.readOrigin, j.plan, j.startExecutor, j.claimFolder, j.claimBoard} {
		if err := step(); err != nil {
			return err
		}
	}
	screen := display.New(os.Stderr)
	screen.Began, screen.Budget = j.Began, display.Budget{Steps: j.Plan.Config.Steps, Time: time.Duration(j.Plan.Config.Time)}
	if !c.Bool("quiet") {
		j.Watch = func(m *formats.Metrics) error { screen.Show(m); return nil }
	}
	finishBoard := j.watchBoard()

	summary, err := j.Do(j.ctx)
	screen.Close()
	if summary != nil {
		j.note("%s", display.Outcome(summary, j.Plan.Config.Optimizes()))
		if boardErr := finishBoard(); boardErr != nil {
			return boardErr
		}
	}
	return err
}

func (j *job) note(format string, args ...any) {
	if !j.cli.Bool("quiet") {
		command.Note(j.cli, format, args...)
	}
}

func (j *job) readFlags() (err error) {
	switch c := j.cli; {
	case c.Bool("resume") && c.Bool("force"):
		return fault.BadInput("--resume goes on with a run and --force replaces it; give one")
	case c.Bool("resume") && c.String("output") == "":
		return fault.BadInput("--resume needs -o, to name the run's folder")
	case c.IsSet("output") && (c.String("output") == "" || c.String("output") == "-"):
		return fault.BadInput("-o needs the name of a folder").WithHint("without -o the policy goes to stdout")
	case c.IsSet("counterexamples") && !c.IsSet("from"):
		return fault.BadInput("--counterexamples needs --from, to name the run that is to be repaired")
	case c.Bool("no-task") && c.Args().Present():
		return fault.BadInput("--no-task reads no task, but %s was given", c.Args().First())
	case c.Bool("all-tasks") && c.Args().Present():
		return fault.BadInput("--all-tasks reads no task, but %s was given", c.Args().First()).WithHint("give the task to parmod-eval --task")
	case c.Bool("all-tasks") && c.IsSet("accept"):
		return fault.BadInput("--all-tasks learns for every rule, and takes no --accept").WithHint("give it to parmod-eval, with --task")
	case c.Bool("all-tasks") && c.Bool("no-task"):
		return fault.BadInput("--all-tasks learns every task and --no-task none; give one")
	}
	if j.layers, err = layers(j.cli); err == nil {
		_, err = config.SceneOf(j.layers...) // a bad setting is refused before any input is awaited
	}
	return err
}

// readTask reads the ranks. A resumed run may go without, and take those of its checkpoint, and a repair those of its policy.
func (j *job) readTask() error {
	if j.cli.Bool("no-task") || j.cli.Bool("all-tasks") {
		if j.ranks = product.NoTask(); j.cli.Bool("all-tasks") {
			j.ranks.DFA.Formula = "all tasks" // as reports name the run
		}
		return nil
	}
	optional := (j.cli.Bool("resume") || j.cli.IsSet("counterexamples")) && !j.cli.Args().Present()
	if optional && command.IsTerminal(os.Stdin) {
		return nil
	}
	name, data, err := command.Input(j.cli)
	if err != nil || optional && len(bytes.TrimSpace(data)) == 0 {
		return err
	}
	j.ranks, err = formats.ReadRanks(name, data)
	return err
}

func (j *job) findCheckpoint() (err error) {
	if !j.cli.Bool("resume") {
		return nil
	}
	if j.Folder, err = run.OpenFolder(j.cli.String("output")); err != nil {
		return err
	}
	if j.From, err = j.Folder.Checkpoint(func(format string, args ...any) { command.Note(j.cli, format, args...) }); err != nil {
		return err
	}
	if j.From == nil {
		if j.ranks == nil {
			return fault.BadInput("%s has no checkpoint, and no task was given", j.Folder.Path).WithHint("did tpc fail?")
		}
		return nil
	}
	j.ranks = cmp.Or(j.ranks, &j.From.Ranks)
	j.layers = append([]config.Layer{run.SavedConfig(j.From)}, j.layers...)
	if j.From.Kernels != kernel.Name() {
		j.note("the run began on the %s kernels and goes on with %s, so its bytes may differ from an unbroken run's", j.From.Kernels, kernel.Name())
	}
	return nil
}

func (j *job) plan() error {
	saved, err := config.SceneOf(j.layers...)
	if err != nil {
		return err
	}
	if j.From != nil && saved == nil && !j.cli.IsSet("env") && !j.cli.IsSet("env-cmd") {
		return fault.BadInput("this run was trained on another program").WithHint("name that program again with --env-cmd")
	}
	if saved == nil && j.origin != nil {
		if saved = []byte(j.origin.policy.Scene); len(saved) == 0 && !j.cli.IsSet("env") && !j.cli.IsSet("env-cmd") {
			return fault.BadInput("%s was trained on another program", j.origin.name).WithHint("name that program again with --env-cmd")
		}
	}
	var description string
	if j.source, description, err = source.Open(j.cli, saved, j.propositions()); err != nil {
		return err
	}
	if controller := j.source.Spec().Controller; controller != "" {
		return fault.BadInput("the environment has the controller %s, so a policy's actions would do nothing", controller).WithHint("leave out --controller")
	}
	settings, err := setup.Configure(j.source, j.ranks, j.layers...)
	if err != nil {
		return err
	}
	if err := j.checkMethod(settings); err != nil {
		return err
	}
	given := j.ranks
	if j.ranks, err = setup.UnderRule(j.ranks, settings); err != nil {
		return err
	}
	if j.From != nil {
		if err := run.CheckResumable(j.From, settings, j.ranks, j.source.Spec()); err != nil {
			return err
		}
		j.ranks = &j.From.Ranks // the formula may have been spelled in another way
	}
	if program, ok := j.source.(*remote.Program); ok {
		if err := program.Prepare(cores(settings.Workers), settings.Actors*settings.Envs); err != nil {
			return err
		}
	}
	// The plain loop starts while the plan is made, which reports a task that does not fit.
	if task, err := product.Bind(j.ranks, j.source.Spec()); err == nil {
		j.Plain = plain.Start(task, j.source, j.note)
	}
	if j.Plan, err = setup.NewPlan(settings, j.ranks, j.source); err != nil {
		return err
	}
	if j.From != nil {
		if err := j.Resume(); err != nil {
			return err
		}
	}
	if err := j.startFromOrigin(); err != nil {
		return err
	}
	if err := j.repair(); err != nil {
		return err
	}
	j.note("scene: %s", description)
	j.remark()
	j.remarkOnRule(&given.DFA)
	j.remarkOnTests()
	return nil
}

// remarkOnRule says when ending at the first acceptance may not be what the task means.
func (j *job) remarkOnRule(task *formats.DFA) {
	switch {
	case j.ranks.Lasts() || j.cli.IsSet("accept"):
	case task.Kind == formats.DFABuchi:
		j.note("this Büchi automaton describes infinite words, but episodes end at its first accepting state; " +
			"--accept again goes on and counts laps, and --accept end judges the last step")
	case phase.Breakable(task):
		j.note("episodes end as soon as the task holds, though it could still be broken; " +
			"--accept end keeps it to the horizon, and --accept again repeats it")
	}
}

// remarkOnTests says beforehand what tests cannot show, and when they may cost more than the training.
func (j *job) remarkOnTests() {
	const noticeable = 1e6 // steps
	c, spec := j.Plan.Config, j.Plan.Task.Spec
	if !spec.Random && j.source.Scene() != nil {
		return
	}
	if c.Until == "success" && c.MinSuccess == 1 {
		j.note("no sample can show a success rate of 1, so the run stops for %d fresh episodes without a failure", validation.TestEpisodes)
	}
	horizon := float64(spec.Horizon)
	if test := validation.TestEpisodes * horizon; test > max(noticeable, float64(c.Steps)) {
		j.note("with a horizon of %d, a validation can take %s steps and the test %s, beside the %s of training; a shorter horizon or --time bounds that",
			spec.Horizon, display.Count(float64(c.EvalEpisodes)*horizon), display.Count(test), display.Count(float64(c.Steps)))
	}
}

// remark tells the user what about the environment and the flags they might not expect.
func (j *job) remark() {
	spec := j.source.Spec()
	for _, note := range spec.Notes {
		j.note("%s", note)
	}
	if !j.Plan.Repeats() && !spec.FirstSeed {
		j.note("%s does not repeat from its seed: two episodes with the same seed and actions differed, so no two runs will be alike", spec.Name)
	}
	if names := j.Plan.PlanePropositions(); len(names) > 0 && j.Plan.AllTasks() {
		j.note("the observation has a plane for each of %s", strings.Join(names, ", "))
	}
	if !j.Plan.Snapshots {
		j.note("there are no start states: later phases are reached by running the earlier ones from reset, and resuming restarts episodes")
	}
	if names := spec.Names(j.Plan.Constant); len(names) > 0 {
		j.note("never changed in the first random steps: %s; that is usual for a goal, but may be a typo", strings.Join(names, ", "))
	}
	for _, note := range j.Plan.Config.Unused(j.cli.IsSet) {
		j.note("%s", note)
	}
}

// claimFolder comes last, so that a run which is refused replaces nothing and leaves nothing.
func (j *job) claimFolder() (err error) {
	switch path := j.cli.String("output"); {
	case j.Folder != nil:
		return nil
	case path != "":
		j.Folder, err = run.OpenFolder(path)
	case command.IsTerminal(os.Stdout):
		if j.Folder, err = run.NewFolder("runs"); err == nil {
			command.Note(j.cli, "the run goes to %s", j.Folder.Path)
		}
	}
	switch {
	case err != nil || j.Folder == nil || !j.Folder.HasRun():
		return err
	case j.cli.Bool("force"):
		return j.Folder.Clear()
	}
	return fault.BadInput("%s already holds a run", j.Folder.Path).WithHint("--resume goes on with it; --force replaces it")
}

// close ends what the job began. Every result is on the disk by now, so errors lose nothing.
func (j *job) close() {
	for _, cleanup := range slices.Backward(j.cleanups) {
		cleanup()
	}
	j.Pool.Close()
	if j.source != nil {
		j.Plain.CloseBeside(j.source)
	}
	if j.Folder != nil {
		_ = j.Folder.Close()
	}
}
