package learn

// Settings are the hyperparameters of the learners. Each algorithm reads those that it has.
// The tags make each one a flag and a key of the config file: see package config.
type Settings struct {
	Hidden     []int   `json:"hidden" for:"ppo sac ddpg ddqn" range:"1,4096" help:"sizes of the hidden layers"`
	Activation string  `json:"activation" for:"ppo sac ddpg ddqn" choices:"relu,tanh" help:"activation of the hidden layers"`
	Sharpness  float32 `json:"sharpness" range:"0,100" for:"ppo ddqn" help:"PPO and DDQN: standard deviation of the first layer's initial weights; 0 for the usual ones"`
	Gamma      float32 `json:"gamma" range:"0,1" help:"discount"`
	Rate       float32 `json:"rate" range:"1e-9,1" help:"learning rate"`
	Batch      int     `json:"batch" for:"ppo sac ddpg ddqn" range:"1,1e6" help:"transitions in an update"`
	BFloat16   bool    `json:"bfloat16" for:"ppo sac ddpg ddqn" help:"learn with the products of hidden layers in bfloat16, which is faster for wide ones; needs AVX-512 BF16"`

	Epochs      int     `json:"epochs" range:"1,1000" for:"ppo" help:"PPO: passes over each rollout"`
	Lambda      float32 `json:"lambda" range:"0,1" for:"ppo" help:"PPO: λ of the advantage estimate"`
	Clip        float32 `json:"clip" range:"1e-6,10" for:"ppo" help:"PPO: bound on the change of an action's probability"`
	ValueWeight float32 `json:"value_weight" range:"0,1e6" for:"ppo" help:"PPO: weight of the critic's loss"`
	Entropy     float32 `json:"entropy" range:"0,100" for:"ppo" help:"PPO: weight of the entropy bonus"`
	GradNorm    float32 `json:"grad_norm" range:"0,1e9" for:"ppo" help:"PPO: bound on the gradient's norm; 0 for none"`
	LogStd      float32 `json:"log_std" range:"-10,2" for:"ppo" help:"PPO: initial log standard deviation of an action"`
	MaxStd      float32 `json:"max_std" range:"0,100" for:"ppo" help:"PPO: bound on an action's standard deviation, which the entropy bonus could raise without end; 0 for none"`
	Overshoot   float32 `json:"overshoot" range:"0,1e6" for:"ppo" help:"PPO: weight of a loss on mean actions beyond their range, where clipping hides every gradient"`

	AdvantageFloor float64 `json:"advantage_floor" before:"0" range:"0,1e6" for:"ppo" help:"PPO: added to the standard deviation that advantages are divided by, so that noise is not blown up while there is no reward"`

	Buffer         int     `json:"buffer" range:"1,2e9" for:"sac ddpg ddqn" help:"off-policy: transitions that a network remembers"`
	Warmup         int     `json:"warmup" range:"0,2e9" for:"sac ddpg ddqn" help:"off-policy: steps before the first update"`
	UpdatesPerStep float32 `json:"updates_per_step" range:"1e-6,1000" for:"sac ddpg ddqn" help:"off-policy: updates for each step"`
	NStep          int     `json:"n_step" before:"1" range:"1,1000" for:"sac ddpg ddqn" help:"off-policy: steps of reward in a target, before the critic values the rest"`
	Tau            float32 `json:"tau" range:"1e-9,1" for:"sac ddpg ddqn" help:"off-policy: share by which a target network follows"`
	WeightDecay    float32 `json:"weight_decay" before:"0" range:"0,1" for:"sac ddqn" help:"SAC and DDQN: share of the learning rate by which each update shrinks the weights"`
	Alpha          float32 `json:"alpha" range:"1e-9,1000" for:"sac" help:"SAC: initial entropy weight"`
	TargetEntropy  float32 `json:"target_entropy" range:"-20,1" for:"sac" help:"SAC: entropy to aim at, for each number of an action"`

	Explore     float32 `json:"explore" range:"0,1" for:"ddpg ddqn q" help:"DDPG: standard deviation of the noise on an action; DDQN and Q: chance of a random action"`
	Restraint   float32 `json:"restraint" range:"0,1000" for:"ddpg" help:"DDPG: weight of the cost on the square of an action before tanh"`
	Critics     int     `json:"critics" range:"1,2" for:"ddpg" help:"DDPG: critics, of which the lowest is believed; 2 in TD3"`
	TargetNoise float32 `json:"target_noise" range:"0,1" for:"ddpg" help:"DDPG: standard deviation of the noise on the target's actions; 0.2 in TD3"`
	PolicyDelay int     `json:"policy_delay" range:"1,1000" for:"sac ddpg" help:"SAC and DDPG: updates of the critics for each of the actor; 2 in TD3"`
	Optimism    float32 `json:"optimism" range:"-1e30,1e30" for:"ddqn q" help:"DDQN and Q: value of an action that has not been tried"`
	Lag         int     `json:"lag" range:"0,64" for:"impala" help:"IMPALA: updates by which the actors' weights are behind the learner's"`
}
