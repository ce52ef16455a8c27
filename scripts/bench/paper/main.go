// Command paper times the whole pipeline on the paper's tasks, one run at a time, and prints a
// Markdown table. It finds the tools on PATH, and passes its arguments on to parmod-train:
//
//	go run ./scripts/bench/paper -tasks 1-9 -seeds 1-10 -- --algo sac --until success
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"parmod/formats"
)

var (
	taskList = flag.String("tasks", "1-13", "tasks, as in 1-3,7")
	seedList = flag.String("seeds", "1-10", "seeds, as in 1-10")
	maps     = flag.String("maps", "../shared/scenes", "folder of the published maps, used for the seeds that it has a map for")
	scene    = flag.String("env", "", "a scene to use in place of each task's own")
	episodes = flag.Int("episodes", 200, "unseen episodes on which each policy is tested")
	keep     = flag.String("keep", "", "folder in which to keep the runs")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := bench(); err != nil {
		log.Fatal("bench: ", err)
	}
}

func bench() (err error) {
	numbers, errTasks := parseList(*taskList)
	seeds, errSeeds := parseList(*seedList)
	if err := errors.Join(errTasks, errSeeds); err != nil {
		return err
	}
	folder := *keep
	if folder == "" {
		if folder, err = os.MkdirTemp("", "parmod-bench"); err != nil {
			return err
		}
		defer os.RemoveAll(folder)
	}
	fmt.Println("| task | solved | first success, s | slowest | steps | sooner than the paper | whole run, s | CPU, s | length | the paper's | test success | lowest | failed seeds |")
	fmt.Println("|" + strings.Repeat(" ---: |", 13))
	for _, number := range numbers {
		if _, known := tasks[number]; !known {
			return fmt.Errorf("there is no task %d", number)
		}
		var results []result
		for _, seed := range seeds {
			r, err := measure(number, seed, filepath.Join(folder, fmt.Sprintf("task%02d-seed%d", number, seed)))
			if err != nil {
				return fmt.Errorf("task %d, seed %d: %w", number, seed, err)
			}
			results = append(results, r)
		}
		fmt.Println(row(number, results))
	}
	return nil
}

// A result is one run. An unsolved run's first success is at infinity.
type result struct {
	seed                   int
	first, steps, all, cpu float64
	test                   formats.Evaluation
}

func measure(number, seed int, folder string) (result, error) {
	r := result{seed: seed, first: math.Inf(1), steps: math.Inf(1)}
	where := *scene
	if where == "" {
		where = sceneOf(number, seed, *maps)
	}
	launch := time.Now()
	dfa, _, errDFA := call(nil, "ltlf2dfa", fmt.Sprintf("examples/tasks/task%02d.ltlf", number))
	ranks, _, errRanks := call(dfa, "tpc", "-n", strconv.Itoa(tasks[number].phases))
	before := time.Since(launch).Seconds()
	args := append([]string{"--env", where, "--seed", strconv.Itoa(seed), "-o", folder, "--force", "--quiet"}, flag.Args()...)
	_, process, errTrain := call(ranks, "parmod-train", args...)
	r.all = time.Since(launch).Seconds()
	if err := errors.Join(errDFA, errRanks, errTrain); err != nil {
		return r, err
	}
	r.cpu = (process.UserTime() + process.SystemTime()).Seconds()

	var summary formats.Summary
	written, errRead := os.ReadFile(filepath.Join(folder, formats.SummaryFile))
	tested, _, errTest := call(nil, "parmod-eval", folder, "--episodes", strconv.Itoa(*episodes))
	if err := errors.Join(errRead, errTest, json.Unmarshal(written, &summary), json.Unmarshal(tested, &r.test)); err != nil {
		return r, err
	}
	if summary.Solved {
		r.first, r.steps = before+*summary.FirstSuccessSeconds, float64(*summary.FirstSuccessSteps)
	}
	return r, nil
}

// call runs a tool. Exit status 3, a missed goal, is a result like any other.
func call(input []byte, tool string, args ...string) ([]byte, *os.ProcessState, error) {
	cmd := exec.Command(tool, args...)
	cmd.Stdin = bytes.NewReader(input)
	output, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		if err = fmt.Errorf("%s", exit.Stderr); exit.ExitCode() == 3 {
			err = nil
		}
	}
	return output, cmd.ProcessState, err
}

// row gives medians over all seeds, solved or not, and the means of the tests.
func row(number int, results []result) string {
	var first, steps, all, cpu, lengths, success []float64
	var failed []string
	for _, r := range results {
		first, steps, all, cpu = append(first, r.first), append(steps, r.steps), append(all, r.all), append(cpu, r.cpu)
		success = append(success, 100*r.test.SuccessRate)
		if r.test.MeanLength != nil {
			lengths = append(lengths, *r.test.MeanLength)
		}
		if math.IsInf(r.first, 1) {
			failed = append(failed, strconv.Itoa(r.seed))
		}
	}
	var sooner, papers string
	if t := tasks[number]; t.sac > 0 {
		sooner, papers = fmt.Sprintf("%.0f×", 60*min(t.sac, t.ppo)/median(first)), fmt.Sprintf("%.1f", t.length)
	}
	line := fmt.Sprintf("| %d | %d/%d | %.2f | %.2f | %.0fk | %s | %.2f | %.2f | %.1f | %s | %.1f%% | %.1f%% | %s |",
		number, len(results)-len(failed), len(results), median(first), slices.Max(first), median(steps)/1e3, sooner,
		median(all), median(cpu), mean(lengths), papers, mean(success), slices.Min(success), strings.Join(failed, ", "))
	return strings.NewReplacer("+Infk", "never", "+Inf", "never", "NaN", "").Replace(line)
}

func median(x []float64) float64 {
	x = slices.Sorted(slices.Values(x))
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}

func mean(x []float64) (m float64) {
	for _, v := range x {
		m += v
	}
	return m / float64(len(x))
}

// parseList reads numbers written as 1-3,7.
func parseList(list string) (numbers []int, err error) {
	for part := range strings.SplitSeq(list, ",") {
		low, high, isRange := strings.Cut(part, "-")
		if !isRange {
			high = low
		}
		from, errFrom := strconv.Atoi(low)
		to, errTo := strconv.Atoi(high)
		if errFrom != nil || errTo != nil || to < from {
			return nil, fmt.Errorf("%q is not a list such as 1-3,7", list)
		}
		for n := from; n <= to; n++ {
			numbers = append(numbers, n)
		}
	}
	return numbers, nil
}
