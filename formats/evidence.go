package formats

// The values of [Verification.Verdict].
const (
	VerdictHolds     = "holds"
	VerdictFails     = "fails"
	VerdictUndecided = "undecided"
)

// A Verification is the line that parmod-eval verify prints. Its intervals hold whenever the test was stopped.
type Verification struct {
	Verdict string `json:"verdict"`
	// SuccessBound is the highest success rate that is shown.
	SuccessBound float64 `json:"success_bound"`
	Evaluation
}

// The values of [Falsification.Method].
const (
	BySampling  = "sampling"
	BySplitting = "splitting"
)

// A Falsification is the line that parmod-eval falsify prints.
type Falsification struct {
	Counterexamples    int        `json:"counterexamples"` // that were kept
	FailureProbability float64    `json:"failure_probability"`
	FailureInterval    [2]float64 `json:"failure_interval"`
	Steps              int64      `json:"steps"`
	Method             string     `json:"method"`
	// Episodes were sampled from the environment's real start, and Failures of those failed.
	Episodes int64 `json:"episodes"`
	Failures int64 `json:"failures"`
	// Causes shares the probability out, by what broke first.
	Causes []Cause `json:"causes"`
}

// A Cause is one way to fail.
type Cause struct {
	Name        string  `json:"name"`
	Probability float64 `json:"probability"`
}

// A Replay is the line that parmod-eval replay prints. All but Repeats is as in a [Counterexample], for what happened now.
type Replay struct {
	Repeats     bool   `json:"repeats"`
	Cause       string `json:"cause"`
	Requirement string `json:"requirement,omitempty"`
	Step        int    `json:"step"`
}
