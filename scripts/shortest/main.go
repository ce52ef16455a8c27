// Command shortest finds the shortest episodes of formulas in a built-in world, from the starts that
// parmod-eval has under the same --seed. It reads a formula from each line of some files, or of stdin,
// and prints a line of JSON for each episode. Its "length" is null where no way was found.
//
//	go run ./scripts/shortest -env letters -episodes 500 examples/tasks/letters-*.ltlf
package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strings"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/cli/command"
	"parmod/internal/env/scene"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/phase"
	"parmod/internal/product"
	"parmod/internal/product/shortest"
)

var (
	world       = flag.String("env", "letters", "a scene file, or NAME[:key=value,...]")
	seed        = flag.Uint64("seed", 1, "the seed of the episodes, as for parmod-eval")
	episodes    = flag.Int("episodes", 200, "episodes for each formula")
	bin         = flag.Float64("bin", 0.02, "the width of a bin, where states are real numbers")
	withActions = flag.Bool("actions", false, "print each episode's actions too")
)

type row struct {
	Formula string `json:"formula"`
	Episode int    `json:"episode"`
	Seed    uint64 `json:"seed"`
	Length  *int   `json:"length"`
	Actions []int  `json:"actions,omitempty"`
}

func main() {
	flag.Parse()
	err := run(flag.Args())
	command.Report(os.Stderr, "shortest", err)
	os.Exit(fault.Status(err))
}

func run(paths []string) error {
	if *episodes < 1 {
		return fault.BadInput("-episodes must be at least 1, but is %d", *episodes)
	}
	s, err := scene.Load(*world, nil)
	if err != nil {
		return err
	}
	if len(paths) == 0 {
		paths = []string{"-"}
	}
	for _, path := range paths {
		name, data, err := command.ReadFile(path)
		if err != nil {
			return err
		}
		if data, err = text.Decode(name, data); err != nil {
			return err
		}
		for i, line := range strings.Split(string(data), "\n") {
			if formula := strings.TrimSpace(line); formula != "" {
				if err := search(s, formula); err != nil {
					return fmt.Errorf("%s, line %d: %w", name, i+1, err)
				}
			}
		}
	}
	return nil
}

// search prints the rows of one formula.
func search(s *scene.Scene, formula string) (err error) {
	automaton, err := dfa.TranslateText(formula)
	if err != nil {
		return err
	}
	ranks, err := phase.Options{N: 1, Shortest: true}.Classify(automaton)
	if err != nil {
		return err
	}
	searcher, err := shortest.New(ranks, s.Simulator, *bin)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(os.Stdout)
	defer func() { err = cmp.Or(err, out.Flush()) }()
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	for episode := range *episodes {
		r := row{Formula: formula, Episode: episode, Seed: product.EpisodeSeed(*seed, episode)}
		actions, found, err := searcher.Search(r.Seed)
		if err != nil {
			return err
		}
		if found {
			r.Length = new(len(actions))
		}
		if *withActions {
			r.Actions = actions
		}
		if err := encoder.Encode(r); err != nil {
			return err
		}
	}
	return nil
}
