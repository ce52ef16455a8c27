package train_test

import (
	"testing"

	"parmod/internal/train"
	"parmod/internal/train/config"
	"parmod/internal/train/traintest"
)

// Random moves all but never get along this ledge, and there is no guide.
const ledge = `{"format": "parmod.scene", "version": 1, "env": "grid", "horizon": 60, "map": [
	"@ x . . . x . . . x a",
	". x . x . x . x . x .",
	". x . x . x . x . x .",
	". . . x . . . x . . ."]}`

func TestExplorationFindsAnExitThatLuckDoesNot(t *testing.T) {
	if testing.Short() {
		t.Skip("whole training runs")
	}
	solves := func(settings string) bool {
		source, ranks := traintest.Scene(ledge), traintest.Ranks("!x U a", 1)
		chosen := config.Set("observe=encoded guide=0 until=success steps=3e5 " + settings)
		c := coordinatorOf(traintest.Must(train.NewPlan(traintest.Must(train.Configure(source, ranks, chosen)), ranks, source)), nil)
		finish(c)
		return c.Succeeded()
	}
	if with, without := solves(""), solves("archive=0 novelty=0 daring=false"); !with || without {
		t.Errorf("solved with exploration: %v; without: %v", with, without)
	}
}
