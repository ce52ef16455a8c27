package setup

import (
	"maps"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/kernel"
	"parmod/internal/learn"
	"parmod/internal/learn/ddpg"
	"parmod/internal/learn/ddqn"
	"parmod/internal/learn/goal"
	"parmod/internal/learn/impala"
	"parmod/internal/learn/ppo"
	"parmod/internal/learn/sac"
	"parmod/internal/learn/tabular"
)

// An algorithm is a value of --algo.
type algorithm struct {
	new                            func(learn.Setup) learn.Learner
	continuous, discrete, factored bool // the actions that it can learn
	OffPolicy                      bool // it can learn from what another policy did
	table                          bool // it has a row for each state, and no replay
}

// Replays reports whether it keeps its experience, and so works out bonuses as it draws that.
func (a algorithm) Replays() bool { return a.OffPolicy && !a.table }

var algorithms = map[string]algorithm{
	"ppo":  {new: ppo.New, continuous: true, discrete: true, factored: true},
	"sac":  {new: sac.New, continuous: true, OffPolicy: true},
	"ddpg": {new: ddpg.New, continuous: true, OffPolicy: true},
	"ddqn": {new: ddqn.New, discrete: true, OffPolicy: true},
	"q":    {new: tabular.New, discrete: true, OffPolicy: true, table: true},
}

// A method is a value of --method: a way to share a task among networks and agents.
type method struct {
	// network returns the same number for the DFA states that share a network.
	network func(q, rank int) int
	// parallel gives each network an agent of its own, whose episodes end where its states do.
	// Otherwise one agent plays whole episodes.
	parallel bool
	// Counterfactual has every DFA state learn from each step, as if the DFA had been in it.
	Counterfactual bool
	// options splits the network of a state into one for each exit, under a controller.
	options bool
	// learner, if there is one, takes the place of PPO's.
	learner func(learn.Setup) learn.Learner
}

func perRank(_, rank int) int { return rank }
func perState(q, _ int) int   { return q }
func shared(_, _ int) int     { return 0 }

var methods = map[string]method{
	"parmod": {network: perRank, parallel: true},
	"base":   {network: shared},
	"mod":    {network: perState},
	"qrm":    {network: perState, Counterfactual: true},
	"crm":    {network: shared, Counterfactual: true},
	"hrm":    {network: perState, Counterfactual: true, options: true},
	"impala": {network: shared, learner: impala.New},
	"dppo":   {network: shared, learner: ppo.NewDistributed},
	"skills": {network: shared},
}

// WrapLearners puts something between the plan's agents and each learner that they make.
func (p *Plan) WrapLearners(wrap func(learn.Learner) learn.Learner) {
	plain := *p
	p.Method.learner = func(s learn.Setup) learn.Learner { return wrap(plain.NewLearner(0, s)) }
}

// NewLearner returns one for a network, with fresh weights.
func (p *Plan) NewLearner(net int, s learn.Setup) learn.Learner {
	if p.IsController(net) {
		return p.newController(s)
	}
	if p.Method.learner != nil {
		return p.Method.learner(s)
	}
	if p.HasSkills() {
		return goal.NewLearner(s, p.PolicyOf(nil), p.Sight().Coder)
	}
	return p.Algorithm.new(s)
}

// checkMethod refuses a combination that cannot work, and names the algorithms that would.
func (p *Plan) checkMethod() error {
	if p.HasSkills() {
		return p.checkSkills()
	}
	if refusal := p.objection(p.Config.Algo); refusal != nil {
		suitable := slices.DeleteFunc(slices.Sorted(maps.Keys(algorithms)), func(algo string) bool { return p.objection(algo) != nil })
		return refusal.WithHint("use --algo %s", strings.Join(suitable, " or --algo "))
	}
	if p.Method.options && (p.Config.Share > 0 || p.Config.Inherit) {
		return fault.BadInput("--method %s cannot take --share or --inherit, since every option learns from the first step", p.Config.Method)
	}
	if p.Method.options && (p.Config.Optimizes() || p.Task.Requirements != nil) {
		return fault.BadInput("--method %s pays each option for its edge alone, and takes neither requirements nor --optimize", p.Config.Method)
	}
	if p.Algorithm.table && p.Config.Share > 0 {
		return fault.BadInput("--share averages the weights of networks, but --algo %s has tables", p.Config.Algo).WithHint("use --share 0")
	}
	if p.Algorithm.table && p.Config.Observe == formats.ViewEncoded {
		return fault.BadInput("--observe encoded is for networks, but --algo %s has tables", p.Config.Algo).WithHint("use --observe raw")
	}
	if p.Config.BFloat16 && !kernel.HasBFloat16() {
		return fault.BadInput("--bfloat16 needs AVX-512 BF16, which this processor lacks or the %s kernels do not use", kernel.Name()).
			WithHint("train without it; a run that began with it must be resumed on such a processor")
	}
	if p.Task.Endless && p.Config.EnvReward == 0 {
		return fault.BadInput("without a task, and with --env-reward 0, there is nothing to learn")
	}
	return nil
}

// objection says why an algorithm does not suit the method or the environment. It is nil if it does.
func (p *Plan) objection(algo string) *fault.Error {
	switch a, spec := algorithms[algo], p.Task.Spec; {
	case p.Method.learner != nil && algo != "ppo":
		return fault.BadInput("--method %s is a way to train PPO's actor and critic, and cannot use --algo %s", p.Config.Method, algo)
	case p.Method.Counterfactual && !a.OffPolicy:
		return fault.BadInput("--method %s learns from steps that other policies took, but --algo %s is on-policy", p.Config.Method, algo)
	case len(spec.Levels) > 0 && !a.factored:
		return fault.BadInput("--algo %s cannot take the action of %s, which is %s", algo, spec.Name, &spec.Actions)
	case spec.IsDiscrete() && !a.discrete:
		return fault.BadInput("--algo %s needs continuous actions, but those of %s are discrete", algo, spec.Name)
	case spec.IsBox() && !a.continuous:
		return fault.BadInput("--algo %s needs discrete actions, but those of %s are continuous", algo, spec.Name)
	case a.table && !spec.Discrete:
		return fault.BadInput("--algo %s keeps a table of states, but those of %s are not discrete", algo, spec.Name)
	}
	return nil
}
