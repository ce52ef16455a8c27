// Package config holds every setting of a training run, and resolves each from its sources: a flag
// beats the config file, which beats the preset, which beats the defaults.
//
// A setting is one tagged field. Its json tag is its key in the file and, with "-" for "_", its
// flag; range or choices bounds it, and help describes it. A setting tagged free has no bearing on
// what is learned, and may change when a run is resumed. One tagged before has that value in a run
// that was stored before the setting existed. One tagged for is read only by those learners or methods.
package config

import (
	"encoding/json"
	"fmt"

	"parmod/formats"
	"parmod/internal/base/text"
	"parmod/internal/env"
	"parmod/internal/learn"
	"parmod/internal/product"
)

// A Config is a parmod.config document.
type Config struct {
	formats.Header
	Algo   string `json:"algo" choices:"ppo,sac,ddpg,ddqn,q" help:"learning algorithm"`
	Method string `json:"method" choices:"parmod,base,mod,qrm,crm,hrm,impala,dppo,skills" help:"how the task is shared among networks"`
	Preset string `json:"preset" choices:"default,paper" help:"source of the settings that are not given"`
	Seed   int64  `json:"seed" range:"0,9e15" help:"seed of every random stream"`

	Accept           string `json:"accept" before:"first" choices:"first,end,again" help:"when the task is to hold"`
	AcceptTerminated bool   `json:"accept_terminated" before:"false" for:"end again" help:"under --accept end or again, judge an episode that the environment ends by its trace, and not as a failure"`
	Optimize         string `json:"optimize" before:"none" choices:"none,return" help:"with return, seek the most of the environment's own reward among policies that reach --min-success"`

	Budget                 `group:"Budget"`
	Phases                 `group:"Phases"`
	Vision                 `group:"Pictures"`
	Exploration            `group:"Exploration"`
	product.RewardSettings `group:"Rewards"`
	learn.Settings         `group:"Learning"`
	Retired                `group:"Retired"`

	// Scene is the parmod.scene document of the environment, unless that is another program.
	Scene json.RawMessage `json:"scene,omitempty"`

	facts   Facts    // that it was resolved for
	dropped []string // the keys that were given a value which is not in force
}

// A Budget says when a run stops, and what it may use.
type Budget struct {
	Until           string   `json:"until" free:"" choices:"converged,success,budget" help:"when to stop"`
	Steps           int64    `json:"steps" free:"" range:"1,9e15" help:"most environment steps, over all phases"`
	Time            Duration `json:"time" free:"" help:"most time, as in 90s; 0 for no limit"`
	Workers         int      `json:"workers" free:"" range:"0,4096" help:"cores to use; 0 for all"`
	CheckpointEvery Duration `json:"checkpoint_every" free:"" help:"time between checkpoints; 0 for one at the end alone"`

	MinSuccess float64 `json:"min_success" free:"" range:"0,1" help:"success rate on fresh episodes from which the task counts as solved"`

	Patience     int64   `json:"patience" range:"1,9e15" help:"steps without a better policy before the rate is cut, or the run has converged"`
	Decays       int     `json:"decays" range:"0,20" help:"times that the learning rate is cut before the run has converged"`
	Anneal       int64   `json:"anneal" before:"0" range:"0,9e15" help:"steps of a phase after which its learning rate is a half, and after twice as many a third, down to a tenth; 0 for no such fall"`
	EvalEpisodes int     `json:"eval_episodes" range:"5,1e5" help:"episodes in an evaluation of a random scene, after the first success"`
	Confirm      int     `json:"confirm" range:"0,1e5" help:"more episodes for a policy that beats the best in those, before it takes its place"`
	EvalShare    float64 `json:"eval_share" before:"0" range:"0,1" help:"share of a run's steps that evaluation may take; 0 for no limit"`
	TrySampling  bool    `json:"try_sampling" before:"false" help:"where a greedy policy runs out of time, evaluate it with drawn actions too, and keep the better"`
}

// Phases says how each agent gathers experience.
type Phases struct {
	Observe    string  `json:"observe" choices:"encoded,relative,raw" help:"what a network sees: normalised numbers and one-hot categories, a built-in world from where the agent stands, or the scaled state vector"`
	Margins    bool    `json:"margins" before:"false" help:"add the margins of the task's propositions to an encoded view"`
	Memory     bool    `json:"memory" before:"false" help:"remember earlier steps, where an observation shows only a part of the state"`
	Planes     bool    `json:"planes" before:"true" for:"skills" help:"with --all-tasks, look for a plane of the observation for each proposition, and show the network only those of its goal"`
	StateCode  int     `json:"state_code" range:"0,4096" help:"most inputs that tell a network the DFA state"`
	Actors     int     `json:"actors" range:"1,256" help:"samplers of an agent, which gather experience side by side"`
	Envs       int     `json:"envs" range:"1,4096" help:"episodes that each of those plays at once"`
	Rollout    int     `json:"rollout" range:"1,1e6" help:"steps of each episode between updates"`
	CycleSteps int     `json:"cycle_steps" before:"0" range:"0,1e6" help:"most steps of each episode in one cycle, so that a long rollout spans several short rounds; 0 for no limit"`
	Cycles     int     `json:"cycles" range:"1,1e6" help:"update cycles in a round, after which phases swap weights and start states"`
	Overlap    bool    `json:"overlap" before:"false" for:"sac ddpg ddqn" help:"learn from one cycle's steps while the next are taken"`
	Starts     int     `json:"starts" range:"1,1e6" help:"start states that a phase keeps"`
	PhaseSteps int     `json:"phase_steps" range:"0,1e9" help:"most steps in an episode of one phase, so that no agent stays long where it is stuck; 0 for the horizon"`
	Replay     bool    `json:"replay" before:"false" help:"without snapshots, reach a start state again from its seed and actions"`
	KeepTime   bool    `json:"keep_time" before:"false" help:"count the steps that led to a start state against the horizon"`
	Masks      bool    `json:"masks" before:"false" help:"keep to the environment's action masks"`
	Focus      float64 `json:"focus" before:"0" range:"0,0.99" help:"share of rounds that a phase sits out when it always exits and another never does"`
	TryWays    bool    `json:"try_ways" before:"false" help:"where the task offers several ways, try each until it is known to be worse, and take the best"`
	Together   int     `json:"together" before:"0" range:"0,1e15" help:"steps for which one network learns all phases from whole episodes, before each phase goes on from it"`
	Inherit    bool    `json:"inherit" help:"start a phase from the weights of the phase that first reaches it"`
	Share      float32 `json:"share" range:"0,1" help:"how far each phase's actor moves, each round, towards the mean of all phases' actors"`
}

// A Layer sets some of the settings.
type Layer func(*Config) error

// File returns the layer of a config file, in which the header is optional. The name is for messages.
func File(name string, data []byte) Layer {
	return func(c *Config) error {
		data, err := text.Decode(name, data)
		if err != nil {
			return err
		}
		var h formats.Header
		if err := text.Unmarshal(name, data, &h); err != nil {
			return err
		}
		if h != (formats.Header{}) {
			if err := h.Check(name, formats.ConfigFormat); err != nil {
				return err
			}
		}
		if err := text.UnmarshalStrict(name, data, c); err != nil {
			return err
		}
		if err := c.validate(); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	}
}

// Stored returns the layer of the config in a checkpoint, so that a run goes on as it began.
func Stored(name string, data []byte) Layer {
	return func(c *Config) error {
		for _, s := range Settings {
			if s.before != "" {
				if err := s.Layer(s.before)(c); err != nil {
					return err
				}
			}
		}
		return File(name, data)(c)
	}
}

// Facts are all that the defaults may depend on.
type Facts struct {
	Spec *env.Spec
	// World names the preset of a built-in world, if that suits the task.
	World    string
	HasView  bool // the world has a relative view
	NoTask   bool
	Machine  bool              // the task is a reward machine
	Monitors *formats.Monitors // nil unless the task is a list of requirements
	Accept   string            // the rule that the task comes with, if any
	Stages   int               // the fewest moves of the DFA that lead to acceptance
	Phases   int

	forPPO bool // a setting is given that only PPO reads
}

// Resolve returns the settings for an environment. Later layers beat earlier ones.
func Resolve(facts Facts, layers ...Layer) (*Config, error) {
	// Defaults depend on other settings, so the layers are applied four times: to settle the method
	// and preset; then the algorithm; then the rewards; then what follows from the rewards.
	c := &Config{Algo: "ppo", Method: "parmod", Preset: "default"}
	for range 4 {
		var err error
		if c, err = apply(defaults(c, facts), layers); err != nil {
			return nil, err
		}
	}
	if !facts.forPPO && setForPPO(c, defaults(c, facts)) {
		facts.forPPO = true
		return Resolve(facts, layers...)
	}
	c.facts = facts
	c.settle(defaults(c, facts))
	return c, nil
}

// SceneOf returns the scene that the layers give, or nil.
func SceneOf(layers ...Layer) ([]byte, error) {
	c, err := Resolve(Facts{Spec: &env.Spec{}}, layers...)
	if err != nil || string(c.Scene) == "null" {
		return nil, err
	}
	return c.Scene, nil
}

func apply(c *Config, layers []Layer) (*Config, error) {
	for _, layer := range layers {
		if err := layer(c); err != nil {
			return nil, err
		}
	}
	return c, c.validate()
}

// JSON returns the config as a file.
func (c *Config) JSON() ([]byte, error) {
	data, err := json.MarshalIndent(c, "", "  ")
	return append(data, '\n'), err
}

// Differences lists the settings, other than the free and the idle ones, in which c differs from an earlier config.
func (c *Config) Differences(earlier *Config) []string {
	var found []string
	for _, s := range Settings {
		if was, is := s.Format(earlier), s.Format(c); !s.Free && was != is && s.Idle(c) == "" {
			found = append(found, fmt.Sprintf("--%s was %s, and is now %s", s.Flag(), was, is))
		}
	}
	return found
}
