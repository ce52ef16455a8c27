package run

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/train/eval"
	"parmod/internal/train/validation"
)

// diagnose says why a run did not reach --min-success.
func (r *Run) diagnose(result *validation.Result) error {
	if result.Solved || r.Plan.Config.MinSuccess == 0 || r.Plan.Task.Endless && !r.Plan.AllTasks() {
		return nil
	}
	headline, remedy := "the budget ran out", "raise --"+result.Stopped
	if result.Stopped != formats.StoppedSteps && result.Stopped != formats.StoppedTime {
		headline, remedy = "training ended", "train for longer with --until budget"
	}
	if r.Folder != nil {
		remedy += ", and go on with --resume"
	}
	if result.SuccessRate > 0 {
		headline += fmt.Sprintf(" at %.0f%% success, below --min-success %v", math.Floor(100*result.SuccessRate+1e-9), r.Plan.Config.MinSuccess)
	}
	finding, advice := r.explain(result)
	if r.coordinator.Metrics().Steps >= 10*telltaleSteps && (advice == "" || result.Requirements == nil) && r.Plan.NeedsMemory() {
		advice = "earlier steps predict the next observation much better than the present one does, so try --memory"
	}
	if advice != "" {
		remedy = advice + "; or " + remedy
	}
	return fault.Missed("%s: %s", headline, finding).WithHint("%s", remedy)
}

// explain says where a run fails, and what to try other than training for longer. The advice may be empty.
func (r *Run) explain(result *validation.Result) (finding, advice string) {
	failed, unheld := result.Failures, r.unheld()
	switch {
	case r.Plain != nil && r.Plain.Cause != "":
		return "the test came out otherwise in a plain loop: " + r.Plain.Cause, "mend that, since training is misled in the same way"
	case failed.Fault > 0 && result.SuccessRate+float64(failed.Fault)/float64(result.Episodes) >= r.Plan.Config.MinSuccess:
		return fmt.Sprintf("the environment failed in %d of the test's %d episodes", failed.Fault, result.Episodes), "mend the environment"
	case result.Requirements != nil:
		return r.explainRequirements(result)
	case r.Plan.Config.Method != formats.MethodSkills:
		return r.explainPhases(result)
	case len(unheld) > 0 && r.Plan.AllTasks():
		return "never seen to hold: " + strings.Join(unheld, ", "), "check the labels with envsim run, and that the agent can get there"
	}
	return fmt.Sprintf("of %d episodes, %d broke their task, %d were ended by the environment and %d ran out of time",
		result.Episodes, failed.Violated, failed.Terminated, failed.Timeout), ""
}

func (r *Run) explainRequirements(result *validation.Result) (finding, advice string) {
	finding, failed, ended := eval.Shortfall(result.Requirements), formats.Failed(result.Requirements), result.Failures.Terminated
	switch {
	case 2*ended > ended+result.Failures.Violated+result.Failures.Timeout:
		finding = strings.TrimSuffix(fmt.Sprintf("the environment ended %d of %d episodes, which fails them; %s", ended, result.Episodes, finding), "; ")
		return finding, "if it ends episodes that have gone well, pass --accept-terminated"
	case len(failed) > 0 && failed[0].SuccessRate == 0:
		return finding, fmt.Sprintf("check that %q can be met, and beside the others; parmod-eval --trace shows its margin at each step", failed[0].Name)
	}
	return finding, ""
}

func (r *Run) explainPhases(result *validation.Result) (finding, advice string) {
	// The last phase reached is the one to blame if it has no exit; otherwise the weakest is.
	c, phases := r.coordinator, r.coordinator.Metrics().Phases
	id, needed := c.Entry, 0.0
	for i, p := range phases {
		if worst := &phases[id]; p.Status != formats.PhaseWaiting && (p.Exits == 0 || worst.Exits > 0 && p.ExitRate < worst.ExitRate) {
			id = i
		}
		needed += c.Evidence(i).ExitSteps / max(1, c.Evidence(i).Exits)
	}
	p, e, horizon := &phases[id], c.Evidence(id), float64(c.Task.Spec.Horizon)
	finding = fmt.Sprintf("the weakest phase is %d, with an exit in %.0f%% of its episodes", p.Rank, 100*p.ExitRate)
	switch {
	case p.Exits > 0:
	case p.Episodes < telltaleEpisodes && p.Steps < telltaleSteps:
		return fmt.Sprintf("phase %d has hardly begun, with %d steps", p.Rank, p.Steps), ""
	case p.Episodes == 0:
		return fmt.Sprintf("phase %d has not finished an episode in its %d steps, and the horizon is %.0f", p.Rank, p.Steps, horizon), "shorten the horizon"
	case result.SuccessRate > 0:
		return fmt.Sprintf("phase %d had no exit in its %s of training, though the test had some", p.Rank, english.Plural(int(p.Episodes), "episode", "")), ""
	default:
		finding = fmt.Sprintf("it is stuck in phase %d, whose exit was never reached in %d steps", p.Rank, p.Steps)
	}
	failed := result.Failures
	unseen, timedOut := r.wantedButUnseen(id), failed.Timeout > failed.Violated+failed.Terminated
	lifetime, late := e.FailureSteps/max(1, e.Failures), e.StartTime/max(1, e.Episodes)
	switch {
	case timedOut && c.Task.Holds() && p.Exits > 0:
		return finding + "; the formula holds at times, but not at the last step", "ask for a state that the agent can stay in"
	case timedOut && id != c.Entry && late > horizon/2:
		return finding + fmt.Sprintf(", and its episodes start with %.0f of the %.0f steps gone", late, horizon), "the horizon looks too short: raise it"
	case timedOut && p.Exits > 0 && needed >= 0.8*horizon:
		return finding + fmt.Sprintf("; the phases take about %.0f steps together, and the horizon is %.0f", needed, horizon), "the horizon looks too short: raise it"
	case id != c.Entry && e.Failures > 0.8*e.Episodes && lifetime <= hopelessSteps:
		return finding + fmt.Sprintf("; the phase before it hands over states from which episodes fail within %s", english.Plural(int(math.Ceil(lifetime)), "step", "")),
			"make the earlier goal ask for a state that can go on, such as a low speed, or raise --penalty"
	case len(unseen) > 0:
		return finding + fmt.Sprintf("; %s never held", english.OxfordWordSeries(unseen, "and")),
			"check its label with envsim run, and that the agent can get there; a margin in place of true or false shows it the way"
	case e.Failures > e.Episodes/2 && p.Exits > 0:
		return finding + fmt.Sprintf("; %.0f%% end in a violation or a crash", 100*e.Failures/e.Episodes), "raise --penalty for a more careful agent"
	case p.Exits == 0:
		return finding, "check that the environment lets the agent get there"
	}
	return finding, ""
}

// A phase that has had neither so many episodes nor so many steps gives no evidence yet.
const telltaleEpisodes, telltaleSteps = 8, 1000

// hopelessSteps is the mean length of failed episodes at which their start is taken to be to blame.
const hopelessSteps = 10

// wantedButUnseen returns, quoted, the propositions that a phase wants and that never held.
func (r *Run) wantedButUnseen(agent int) (names []string) {
	c := r.coordinator
	var wanted env.Labels
	for q, net := range c.Network {
		if net != learn.None && c.Owner[net] == agent {
			wanted |= c.Task.Goal(q).Wanted
		}
	}
	for _, name := range r.unseen() {
		if slices.Contains(c.Task.Spec.Names(wanted), name) {
			names = append(names, strconv.Quote(name))
		}
	}
	return names
}

// unseen returns the task's propositions that never held in training.
func (r *Run) unseen() []string {
	unseen := r.Plan.Task.Used()
	for id, p := range r.coordinator.Metrics().Phases {
		e := r.coordinator.Evidence(id)
		if unseen &^= e.Held; e.Episodes == 0 && p.Episodes > 0 {
			return nil // the run is from a checkpoint that kept no evidence
		}
	}
	return r.Plan.Task.Spec.Names(unseen)
}

// unheld returns the environment's propositions that never held in a run for all tasks.
func (r *Run) unheld() []string { return r.Plan.Task.Spec.Names(^r.coordinator.Evidence(0).Held) }
