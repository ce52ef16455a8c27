package train_test

import (
	"fmt"
	"os"
	"testing"

	"parmod/internal/env/scene"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/train"
	"parmod/internal/train/config"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// trainTask trains one of the paper's tasks with the defaults and some settings, and returns how the
// run ended and how its policy does in fresh episodes.
func trainTask(t *testing.T, task, phases int, sceneName, settings string) (stopped string, success, length float64) {
	t.Helper()
	if testing.Short() {
		t.Skip("a whole training run")
	}
	formula := traintest.Must(os.ReadFile(testfiles.Project(t, fmt.Sprintf("examples/tasks/task%02d.ltlf", task))))
	ranks := traintest.Ranks(string(formula), phases)
	source := traintest.Must(scene.Load(sceneName, ranks.DFA.Propositions))
	plan := traintest.Must(setup.NewPlan(traintest.Must(setup.Configure(source, ranks, config.Set(settings))), ranks, source))
	c := train.NewCoordinator(plan, train.NewLocalExecutor(plan, nil), nil)
	for c.Finished() == "" {
		traintest.Must(traintest.Round(c))
	}
	policy := c.Policy()
	result := traintest.Must(traintest.Must(eval.ForPolicy(policy, source, nil)).Test(eval.Trial{Actors: policy.Actors, Episodes: 300}, nil))
	if result.MeanLength != nil {
		length = *result.MeanLength
	}
	return c.Finished(), result.SuccessRate, length
}

func TestTheDefaultsSolveThePapersTasks(t *testing.T) {
	solves := func(name string, task, phases int, scene func(*testing.T) string, settings string) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if stopped, success, _ := trainTask(t, task, phases, scene(t), "until=success "+settings); stopped != "success" || success < 0.5 {
				t.Errorf("stopped for %s, with a success rate of %v", stopped, success)
			}
		})
	}
	builtIn := func(name string) func(*testing.T) string { return func(*testing.T) string { return name } }
	for _, algo := range []string{"ppo", "sac"} {
		for m := 1; m <= 10; m++ {
			if algo == "ppo" || m <= 2 {
				published := func(t *testing.T) string { return testfiles.Shared(t, fmt.Sprintf("scenes/task1-map%02d.json", m)) }
				solves(fmt.Sprintf("task 1, map %d, %s", m, algo), 1, 6, published, "steps=3e5 algo="+algo)
			}
		}
		solves("task 4, "+algo, 4, 10, builtIn("racecar"), "steps=5e5 algo="+algo)
	}
	solves("task 7", 7, 3, builtIn("halfcheetah"), "steps=1e6")
	solves("task 13", 13, 10, builtIn("waterworld:size=30,horizon=550"), "steps=3e5")
}

func TestConvergingShortensEpisodes(t *testing.T) {
	t.Parallel()
	_, _, first := trainTask(t, 4, 10, "racecar", "until=success steps=5e5")
	stopped, success, length := trainTask(t, 4, 10, "racecar", "patience=5e4 steps=3e6")
	if stopped != "converged" || success != 1 || length >= first {
		t.Errorf("stopped for %s with a success rate of %v and a length of %v, from %v at first", stopped, success, length, first)
	}
}

// Heading for the nearest wanted ball, blind to the others, fails on most maps.
func TestAPolicyCarriesOverToNewMaps(t *testing.T) {
	t.Parallel()
	if _, success, _ := trainTask(t, 1, 6, "waterworld:maps=random,size=20,horizon=200", "steps=5e5"); success < 0.7 {
		t.Errorf("the success rate on unseen maps is %v", success)
	}
}
