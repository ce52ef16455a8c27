package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/cli/command"
	"parmod/internal/logic/ltlf"
)

// A Run is what a report needs of one run's folder.
type Run struct {
	Path    string
	Formula string
	World   string // the scene's "env"; empty for another program
	Seed    string
	// Settings has each key of config.json but the seed; each of the scene's, after "scene."; and
	// "n", "reward_n", "phases" and "ranks", which say how the task was divided.
	Settings map[string]string
	Summary  *formats.Summary
	Metrics  []formats.Metrics // at least one, unless it stands for a controller
	Edges    *formats.Edges    // nil for a run of a release that kept none

	retested bool
}

// Load reads the runs in some folders and in all folders below them, each once and in that order.
func Load(paths []string) (runs []*Run, err error) {
	seen := map[string]bool{}
	for _, path := range paths {
		folders, err := findRuns(path)
		if err != nil {
			return nil, err
		}
		if len(folders) == 0 {
			return nil, fault.BadInput("there is no run in %s", path).WithHint("parmod-train -o DIR keeps a run in a folder")
		}
		for _, folder := range folders {
			whole, err := filepath.Abs(folder)
			if err == nil {
				whole, err = filepath.EvalSymlinks(whole)
			}
			if err != nil {
				return nil, err
			}
			if !seen[whole] {
				run, err := readRun(folder)
				if err != nil {
					return nil, err
				}
				runs, seen[whole] = append(runs, run), true
			}
		}
	}
	return runs, nil
}

// findRuns takes a folder for a run if it has any file of one, so that a broken run is reported
// rather than left out.
func findRuns(path string) (folders []string, err error) {
	entries, err := list(path)
	if err != nil {
		return nil, err
	}
	marks := []string{formats.MetricsFile, formats.SummaryFile, formats.PolicyFile}
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return slices.Contains(marks, e.Name()) }) {
		folders = append(folders, path)
	}
	for _, entry := range entries {
		if entry.IsDir() {
			below, err := findRuns(filepath.Join(path, entry.Name()))
			if err != nil {
				return nil, err
			}
			folders = append(folders, below...)
		}
	}
	return folders, nil
}

func list(folder string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(folder)
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = fault.BadInput("cannot read the folder %s: %w", folder, e.Err)
	}
	return entries, err
}

// ReadNames returns the name of each .ltlf file in a folder, by its formula as a DFA gives that.
func ReadNames(folder string) (map[string]string, error) {
	entries, err := list(folder)
	if err != nil {
		return nil, err
	}
	names := map[string]string{}
	for _, entry := range slices.Backward(entries) { // the first of equals wins
		if name, ok := strings.CutSuffix(entry.Name(), ".ltlf"); ok {
			spec, err := read(folder, entry.Name(), func(name string, data []byte) (*ltlf.Spec, error) {
				return ltlf.Parse(name, data, ltlf.Default)
			})
			if err != nil {
				return nil, err
			}
			names[spec.String()] = name
		}
	}
	if len(names) == 0 {
		return nil, fault.BadInput("there is no .ltlf file in %s to name a task after", folder)
	}
	return names, nil
}

func readRun(folder string) (r *Run, err error) {
	if _, err := os.Stat(filepath.Join(folder, formats.SummaryFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, fault.BadInput("the run in %s has not ended: it has no %s", folder, formats.SummaryFile).
			WithHint("wait for it, or finish it with parmod-train --resume; to leave it out would flatter its group")
	}
	r = &Run{Path: folder}
	if r.Summary, err = read(folder, formats.SummaryFile, formats.ReadSummary); err != nil {
		return nil, err
	}
	if r.Metrics, err = read(folder, formats.MetricsFile, formats.ReadMetrics); err != nil {
		return nil, err
	}
	if len(r.Metrics) == 0 {
		return nil, fault.BadInput("%s is empty", filepath.Join(folder, formats.MetricsFile))
	}
	if r.Settings, err = read(folder, formats.ConfigFile, readSettings); err != nil {
		return nil, err
	}
	if r.Edges, err = read(folder, formats.EdgesFile, formats.ReadEdges); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	policy, err := read(folder, formats.PolicyFile, formats.ReadPolicy)
	if err != nil {
		return nil, err
	}
	r.Formula, r.World, r.Seed = policy.Ranks.DFA.Formula, r.Settings["scene.env"], r.Settings["seed"]
	if task := &policy.Ranks.DFA; task.Kind == formats.DFAMachine {
		r.Formula = "reward machine " + spell(task.States)
	}
	delete(r.Settings, "seed")
	maps.Copy(r.Settings, division(&policy.Ranks))
	return r, nil
}

func read[T any](folder, file string, parse func(name string, data []byte) (T, error)) (none T, err error) {
	name, data, err := command.ReadFile(filepath.Join(folder, file))
	if err != nil {
		return none, err
	}
	return parse(name, data)
}

// readSettings takes whatever keys a config has, so that runs of other releases can be compared.
func readSettings(name string, data []byte) (map[string]string, error) {
	data, err := formats.OpenJSON(name, data, formats.ConfigFormat)
	if err != nil {
		return nil, err
	}
	var config map[string]any
	if err := text.Unmarshal(name, data, &config); err != nil {
		return nil, err
	}
	settings := map[string]string{}
	scene, _ := config["scene"].(map[string]any)
	for prefix, object := range map[string]map[string]any{"": config, "scene.": scene} {
		for key, value := range object {
			if key != "format" && key != "version" && key != "scene" {
				settings[prefix+key] = spell(value)
			}
		}
	}
	if balls, listed := scene["balls"].([]any); listed {
		settings["scene.balls"], settings[mapKey] = strconv.Itoa(len(balls)), spell(balls)
	}
	return settings, nil
}

// spell writes a value as it would follow its flag or, if that is too long for a label, as a digest.
func spell(value any) string {
	if s, ok := value.(string); ok {
		return s
	}
	data, _ := json.Marshal(value) // it came from JSON
	if len(data) > 32 {
		return digest(data)
	}
	return strings.Trim(string(data), "[]")
}

func digest(data []byte) string { return fmt.Sprintf("#%08x", crc32.ChecksumIEEE(data)) }

// division describes how tpc ranked the states. Random deals all get the same description, as they
// differ only by a seed, and so do measured ones. A random one is known by phases that go against the distances or the rewards' ranks.
func division(ranks *formats.Ranks) map[string]string {
	states := slices.DeleteFunc(slices.Clone(ranks.States), func(s formats.RankedState) bool { return s.Kind != formats.KindPhase })
	phases, rewardN := "tpc", ranks.N
	if ranks.RewardN > 0 {
		rewardN = ranks.RewardN
	}
	var dealt, rewarded []byte
	nearest := map[int]float64{} // the least distance in each rank
	for _, s := range states {
		if d, ok := nearest[*s.Rank]; !ok || *s.Distance < d {
			nearest[*s.Rank] = *s.Distance
		}
	}
	for _, s := range states {
		rewardRank := *s.Rank
		if s.RewardRank != nil {
			rewardRank = *s.RewardRank
			earlier, ok := nearest[*s.Rank-1]
			if ok && earlier < *s.Distance || rewardN == ranks.N && rewardRank != *s.Rank {
				phases = "random"
			}
		}
		dealt, rewarded = fmt.Append(dealt, *s.Rank, " "), fmt.Append(rewarded, rewardRank, " ")
	}
	if ranks.Measured {
		phases = "measured"
	}
	if phases != "tpc" {
		dealt = nil
	}
	return map[string]string{
		"n": strconv.Itoa(ranks.N), "reward_n": strconv.Itoa(rewardN), "phases": phases, "ranks": digest(append(dealt, rewarded...)),
	}
}
