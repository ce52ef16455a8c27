// Command formulas prints random satisfiable formulas over the propositions of a built-in world, one on
// each line. The number of subgoals goes round from 1 to -subgoals, and a longer list starts with a shorter one.
//
//	go run ./scripts/formulas -env flatworld -count 200 | go run ./scripts/shortest -env flatworld -episodes 5
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
	"parmod/internal/env/scene"
	"parmod/internal/logic/generate"
)

var (
	world    = flag.String("env", "letters", "a scene file, or NAME[:key=value,...]")
	seed     = flag.Uint64("seed", 1, "the seed of the formulas")
	count    = flag.Int("count", 200, "how many formulas")
	subgoals = flag.Int("subgoals", 12, "the most subgoals in a formula")
)

func main() {
	flag.Parse()
	err := run()
	command.Report(os.Stderr, "formulas", err)
	os.Exit(fault.Status(err))
}

func run() error {
	switch {
	case flag.NArg() > 0:
		return fault.BadInput("it takes only flags, but got %q", flag.Args())
	case *count < 1:
		return fault.BadInput("-count must be at least 1, but is %d", *count)
	case *subgoals < 1 || *subgoals > generate.MaxSubgoals:
		return fault.BadInput("-subgoals must be between 1 and %d, but is %d", generate.MaxSubgoals, *subgoals)
	}
	s, err := scene.Load(*world, nil)
	if err != nil {
		return err
	}
	alphabet := generate.Alphabet{Propositions: s.Spec().Propositions, Letters: lettersOf(s.Simulator)}
	for i := range *count {
		formula, err := alphabet.Formula(1+i%*subgoals, rng.New(rng.Derive(*seed, "formula", i)))
		if err != nil {
			return err
		}
		if _, err := fmt.Println(formula); err != nil {
			return err
		}
	}
	return nil
}

// lettersOf returns the sets of propositions that hold at some time under random actions.
func lettersOf(simulator *env.Simulator) []uint64 {
	const steps = 500_000
	spec, random, seen := simulator.Spec(), rng.New(0), map[uint64]bool{}
	world, _ := simulator.Dynamics()
	state, margins := make([]float64, len(spec.State)), make([]float64, len(spec.Propositions))
	drawn, action := make([]float32, spec.Size()), make([]float64, spec.Size())
	for left := steps; left > 0; {
		world.Reset(state, random)
		for t, over := 0, false; !over && t < spec.Horizon && left > 0; t, left = t+1, left-1 {
			seen[uint64(world.Label(margins, state))] = true
			spec.Sample(drawn, nil, random)
			for i, x := range drawn {
				action[i] = spec.FromActor(i, float64(x))
			}
			_, over = world.Step(state, action)
		}
	}
	return slices.Sorted(maps.Keys(seen))
}
