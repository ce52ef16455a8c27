package formats

import (
	"bytes"
	"slices"

	"parmod/internal/base/fault"
)

// A ClusterMessage is what a coordinator and its workers leave for each other on a NATS server: a
// parmod.cluster document. Exactly one of its parts is set.
type ClusterMessage struct {
	Header
	Job    *ClusterJob    `json:"job,omitempty"`
	Worker *ClusterWorker `json:"worker,omitempty"`
	Call   *ClusterCall   `json:"call,omitempty"`
	Reply  *ClusterReply  `json:"reply,omitempty"`
	// Parcels stands for a message that is too large to send: it is in that many objects.
	Parcels int `json:"parcels,omitempty"`
}

// A ClusterJob is all that a worker needs to take part in a run. It never holds a command.
type ClusterJob struct {
	Release string `json:"release"`
	Kernels string `json:"kernels"`
	Ranks   Ranks  `json:"ranks"`
	// Config is the run's parmod.config document.
	Config string `json:"config"`
	// Program says that the environment is a program, which each worker must be given by its user.
	Program bool `json:"program"`
	// Propositions, if there are any, are those to ask that program for, in place of the task's.
	Propositions []string `json:"propositions,omitempty"`
	// Fingerprint is a digest of the environment's description, and of the networks' sizes.
	Fingerprint string `json:"fingerprint"`
}

// A ClusterWorker is the value of a worker's lease.
type ClusterWorker struct {
	Name    string `json:"name"`
	Kernels string `json:"kernels"`
	Cores   int    `json:"cores"`
	Agents  int    `json:"agents"`  // that it holds, for all runs together
	Leaving bool   `json:"leaving"` // it asks to be relieved of them
	Refusal string `json:"refusal"` // why it cannot take part, if it cannot
	// Desk is the subject at which it lends processes of the run's program, if it has one.
	Desk string `json:"desk,omitempty"`
}

// A ClusterLender is a worker without agents, whose cores another may use.
type ClusterLender struct {
	Desk  string `json:"desk"`
	Cores int    `json:"cores"`
}

// A ClusterCall tells a worker what to do, in the order of the fields. Each gets one reply.
type ClusterCall struct {
	// Survey is what the coordinator has measured of the environment. It comes with the first call.
	Survey []Field        `json:"survey"`
	Drop   []int          `json:"drop"` // agents that have moved away
	Load   *ClusterAgent  `json:"load"`
	Models []ClusterModel `json:"models"` // that the orders need, and the worker lacks
	// Lenders can run processes for the orders.
	Lenders []ClusterLender `json:"lenders,omitempty"`
	Orders  []ClusterOrder  `json:"orders"`
	Save    *int            `json:"save"` // the agent whose state to reply with
}

// A ClusterReply answers a call.
type ClusterReply struct {
	Reports []ClusterReport `json:"reports"` // one for each order
	Saved   []Field         `json:"saved"`
	// Error is not empty if the call failed, which ends the run with that hint and exit status.
	Error  string `json:"error"`
	Hint   string `json:"hint"`
	Status int    `json:"status"`
}

// A ClusterAgent is the state of an agent, as in a [Checkpoint].
type ClusterAgent struct {
	Agent int     `json:"agent"`
	State []Field `json:"state"`
}

// A ClusterModel is the weights of a network. A nil actor says that it has none yet. The critic is
// empty if the receiver has no use for it.
type ClusterModel struct {
	Network int    `json:"network"`
	Actor   *Actor `json:"actor"`
	Critic  Floats `json:"critic"`
}

// A ClusterOrder has an agent do a round.
type ClusterOrder struct {
	Agent  int            `json:"agent"`
	Starts []ClusterStart `json:"starts"`
	Parent int            `json:"parent"`           // the network whose weights to start from, or -1
	Pace   float32        `json:"pace"`             // the factor on the learning rate
	Weight float32        `json:"weight,omitempty"` // of the environment's reward, under --optimize
	// In a run that chooses among ways, these give the policy's aim in each DFA state, and the one on trial.
	BestAims  []int `json:"best_aims,omitempty"`
	TrialAims []int `json:"trial_aims,omitempty"`
	// Flow has the share of episodes that are meant to come by each way.
	Flow []float64 `json:"flow,omitempty"`
}

// A ClusterStart is a state from which an episode can begin.
type ClusterStart struct {
	Q        int    `json:"q"`
	Snapshot []byte `json:"snapshot"`
	// T is the steps that its episode has taken, and Origin the index of the sampler that took them.
	T      int `json:"t,omitempty"`
	Origin int `json:"origin,omitempty"`
	// Via numbers the way that led to it, in a run that chooses among ways.
	Via int `json:"via,omitempty"`
}

// A ClusterReport is what came of an agent's round.
type ClusterReport struct {
	Models []ClusterModel `json:"models"` // the agent's own
	Handed []ClusterStart `json:"handed"` // for other agents
	// Figures is the round's counts and losses, as in a [Checkpoint].
	Figures []Field `json:"figures"`
}

type sealedClusterMessage struct {
	ClusterMessage
	Checksum seal `json:"checksum"`
}

// Bytes returns the message as it is sent, under this release's header.
func (m ClusterMessage) Bytes() ([]byte, error) {
	var buffer bytes.Buffer
	m.Header = NewHeader(ClusterFormat)
	err := writeBinary(&buffer, &sealedClusterMessage{ClusterMessage: m})
	return buffer.Bytes(), err
}

// ReadClusterMessage reads a message. Whether its indices suit a run is for the caller to check.
// The name is for messages.
func ReadClusterMessage(name string, data []byte) (*ClusterMessage, error) {
	var m sealedClusterMessage
	if err := readBinary(name, data, ClusterFormat, &m); err != nil {
		return nil, err
	}
	parts := []bool{m.Job != nil, m.Worker != nil, m.Call != nil, m.Reply != nil, m.Parcels > 0}
	if first := slices.Index(parts, true); first < 0 || slices.Contains(parts[first+1:], true) {
		return nil, fault.BadInput("%s is malformed: it must have exactly one part", name)
	}
	if m.Job != nil {
		if err := m.Job.Ranks.Validate(); err != nil {
			return nil, fault.BadInput("%s is malformed: %w", name, err)
		}
	}
	return &m.ClusterMessage, nil
}
