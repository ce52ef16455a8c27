package train_test

import (
	"testing"

	"parmod/internal/train/traintest"
)

// The goal is behind a wall, and the way there first leads away from it.
func TestAChartLeadsRoundAWall(t *testing.T) {
	if testing.Short() {
		t.Skip("it trains SAC")
	}
	const scene = `{"format": "parmod.scene", "version": 1, "env": "rooms", "rows": 2, "columns": 2, "horizon": 100, "shut": ["r00-r10"]}`
	score := trainAndTest(t, traintest.Ranks("F r10", 1), traintest.Scene(scene), "until=success steps=6e4", 50)
	if score.Successes < 40 {
		t.Errorf("it gets there in %d episodes of 50", score.Successes)
	}
}
