package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// A task is one of the paper's, with the paper's own results.
type task struct {
	phases int
	scene  string
	// The paper's minutes to first success, and its shortest mean episode; 0 where it gives none.
	sac, ppo, length float64
}

var tasks = map[int]task{
	1:  {6, "waterworld:size=20,horizon=100", 10.2, 4.9, 46.9},
	2:  {6, "waterworld:size=30,horizon=200", 12.3, 9.0, 52.6},
	3:  {6, "waterworld:size=30,horizon=300,speed=3", 20.6, 31.4, 67.7},
	4:  {10, "racecar", 12.6, 9.0, 54.8},
	5:  {10, "racecar", 21.1, 17.8, 62.8},
	6:  {10, "racecar", 35.8, 26.1, 67.0},
	7:  {3, "halfcheetah", 13.8, 4.5, 73.3},
	8:  {3, "halfcheetah", 26.6, 28.7, 115.5},
	9:  {3, "halfcheetah", 11.1, 27.9, 91.4},
	10: {phases: 10, scene: "waterworld:size=30,horizon=300"},
	11: {phases: 10, scene: "waterworld:size=30,horizon=400"},
	12: {phases: 10, scene: "waterworld:size=30,horizon=500"},
	13: {phases: 10, scene: "waterworld:size=30,horizon=550"},
}

// sceneOf returns the scene for a task and a seed: the published map of that number if the folder
// has one, and otherwise a map drawn from the seed.
func sceneOf(number, seed int, maps string) string {
	published := filepath.Join(maps, fmt.Sprintf("task%d-map%02d.json", number, seed))
	if _, err := os.Stat(published); err == nil {
		return published
	}
	if scene := tasks[number].scene; scene == "racecar" || scene == "halfcheetah" {
		return scene
	}
	return fmt.Sprintf("%s,seed=%d", tasks[number].scene, seed)
}
