package formats

import (
	"bytes"
	"encoding/json"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// The files of a run's folder.
const (
	PolicyFile     = "policy.msgpack"
	CheckpointFile = "resume.msgpack"
	ConfigFile     = "config.json"
	MetricsFile    = "metrics.jsonl"
	SummaryFile    = "summary.json"
)

// Metrics is a row of metrics.jsonl: one evaluation of the greedy policy during training.
type Metrics struct {
	Steps       int64        `json:"steps"`
	Updates     int64        `json:"updates"`
	Seconds     float64      `json:"seconds"`
	Episodes    int          `json:"episodes"`
	SuccessRate float64      `json:"success_rate"`
	MeanLength  *float64     `json:"mean_length"` // of the successes; null without any
	Progress    float64      `json:"progress"`    // the paper's validation reward
	MeanReturn  float64      `json:"mean_return"` // of the environment's own reward
	Best        *BestMetrics `json:"best,omitempty"`
	// ReturnWeight is the --env-reward that --optimize return has come to.
	ReturnWeight float64             `json:"return_weight,omitempty"`
	Requirements []RequirementResult `json:"requirements,omitempty"`
	// Phases has an entry for each agent.
	Phases []PhaseMetrics `json:"phases"`
}

// BestMetrics is how the best policy so far did when it was evaluated.
type BestMetrics struct {
	SuccessRate float64 `json:"success_rate"`
	MeanReturn  float64 `json:"mean_return"`
}

// The values of [PhaseMetrics.Status].
const (
	PhaseWaiting  = "waiting" // for its first start state
	PhaseTraining = "training"
)

// PhaseMetrics describes the training of one agent.
type PhaseMetrics struct {
	Rank     int    `json:"rank"`
	Status   string `json:"status"`
	Steps    int64  `json:"steps"`
	Updates  int64  `json:"updates"`
	Episodes int64  `json:"episodes"`
	// Exits counts the episodes that ended in a later phase or in acceptance, and ExitRate is
	// their share among recent episodes.
	Exits    int64   `json:"exits"`
	ExitRate float64 `json:"exit_rate"`
	// The losses and the entropy are those of the last update.
	ActorLoss  float32 `json:"actor_loss"`
	CriticLoss float32 `json:"critic_loss"`
	Entropy    float32 `json:"entropy"`
}

// The values of [Summary.Stopped]: a goal of --until was met, a budget ran out, or the run was cut short.
const (
	StoppedSuccess     = "success"
	StoppedConverged   = "converged"
	StoppedSteps       = "steps"
	StoppedTime        = "time"
	StoppedInterrupted = "interrupted"
	StoppedError       = "error"
)

// A Summary is how a run ended: a parmod.summary document.
type Summary struct {
	Header
	Solved              bool     `json:"solved"`
	FirstSuccessSeconds *float64 `json:"first_success_seconds"` // null without one
	FirstSuccessSteps   *int64   `json:"first_success_steps"`
	Steps               int64    `json:"steps"`
	Updates             int64    `json:"updates"`
	Seconds             float64  `json:"seconds"`
	// CheckpointSeconds is the part of Seconds that went to writing checkpoints.
	CheckpointSeconds float64 `json:"checkpoint_seconds"`
	// Stopped says why the run ended.
	Stopped string `json:"stopped"`
	// The next five are from a test of the policy that was written, on episodes that played no part
	// in choosing it. Episodes is 0 if the run was stopped before there was any test.
	Episodes        int        `json:"episodes"`
	SuccessInterval [2]float64 `json:"success_interval"`
	SuccessRate     float64    `json:"success_rate"`
	MeanLength      *float64   `json:"mean_length"`
	MeanReturn      float64    `json:"mean_return"`
	// Laps and MachineReturn are those of an [Evaluation], from the same test.
	Laps          *float64 `json:"laps,omitempty"`
	MachineReturn *float64 `json:"machine_return,omitempty"`
	// So are Requirements.
	Requirements []RequirementResult `json:"requirements,omitempty"`
	// EvaluationSteps were taken to evaluate policies, and ReplayedSteps to reach start states again.
	// Neither is part of Steps.
	EvaluationSteps int64  `json:"evaluation_steps"`
	ReplayedSteps   int64  `json:"replayed_steps"`
	Kernels         string `json:"kernels"`
	// Faults counts the episodes of training and of evaluation that were lost because the environment failed.
	Faults int64 `json:"faults"`
}

// An Evaluation is the line that parmod-eval prints.
type Evaluation struct {
	Episodes    int     `json:"episodes"`
	SuccessRate float64 `json:"success_rate"`
	// SuccessInterval is the 95% interval of Clopper and Pearson, in which episodes that are all alike count as one.
	SuccessInterval [2]float64 `json:"success_interval"`
	MeanLength      *float64   `json:"mean_length"` // of the successes; null without any
	Progress        float64    `json:"progress"`
	MeanReturn      float64    `json:"mean_return"`
	// Laps is the mean number of acceptances, under --accept again.
	Laps *float64 `json:"laps,omitempty"`
	// MachineReturn is the mean sum of the rewards of a reward machine.
	MachineReturn *float64 `json:"machine_return,omitempty"`
	// Requirements has those of the task, in their order.
	Requirements    []RequirementResult `json:"requirements,omitempty"`
	FailuresByCause Failures            `json:"failures_by_cause"`
	// FailuresByPhase counts failures by the rank that they happened in.
	FailuresByPhase  []int `json:"failures_by_phase"`
	DistinctEpisodes int   `json:"distinct_episodes"`
	// Where the environment has a model, these are the chance of success within the horizon: the policy's, and the most.
	ExactProbability   *float64 `json:"exact_probability,omitempty"`
	OptimalProbability *float64 `json:"optimal_probability,omitempty"`
}

// Failures counts failed episodes by cause.
type Failures struct {
	Violated   int `json:"violated"`        // the formula could no longer be met
	Terminated int `json:"terminated"`      // the environment ended the episode
	Timeout    int `json:"timeout"`         // the horizon was reached
	Fault      int `json:"fault,omitempty"` // the environment failed
}

// ReadMetrics reads metrics.jsonl. It passes over a last row that is cut short, as that of a live or
// a killed run may be. The name is for messages.
func ReadMetrics(name string, data []byte) ([]Metrics, error) {
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	if whole := bytes.LastIndexByte(data, '\n') + 1; !json.Valid(data[whole:]) {
		data = data[:whole]
	}
	var rows []Metrics
	var last Metrics
	for place, line := range jsonLines(name, data) {
		var row Metrics
		if err := text.Unmarshal(place, line, &row); err != nil {
			return nil, inLine(place, err)
		}
		if row.Steps < max(last.Steps, 1) || row.Seconds <= 0 || row.Seconds < last.Seconds {
			return nil, fault.BadInput(`%s: "steps" and "seconds" must be above 0, and never fall`, place)
		}
		rows, last = append(rows, row), row
	}
	return rows, nil
}

// ReadSummary reads and validates a parmod.summary document. The name is for messages.
func ReadSummary(name string, data []byte) (*Summary, error) {
	doc := new(Summary)
	if err := readValidated(name, data, SummaryFormat, doc); err != nil {
		return nil, err
	}
	return doc, nil
}

// Validate checks that a solved run says when it was solved.
func (s *Summary) Validate() error {
	if s.Solved && (s.FirstSuccessSeconds == nil || s.FirstSuccessSteps == nil) {
		return fault.BadInput(`a solved run needs "first_success_seconds" and "first_success_steps"`)
	}
	return nil
}
