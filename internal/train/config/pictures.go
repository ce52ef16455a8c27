package config

import "parmod/formats"

// Vision says how an encoded view takes in pictures.
type Vision struct {
	Pictures bool  `json:"pictures" before:"false" for:"ppo sac ddpg ddqn" help:"see an array of bytes of at least 32 by 32 through convolutions"`
	Filters  []int `json:"filters" before:"16,32" for:"ppo sac ddpg ddqn" range:"1,512" help:"channels of each convolution; the first has a stride of 4, and the rest of 2"`
	Frames   int   `json:"frames" before:"1" for:"ppo sac ddpg ddqn" range:"1,16" help:"latest pictures that a network sees at once"`
}

// pictures adapts the defaults to an environment that shows some, and returns the learner. An update
// is then dear, and a replay buffer is large.
func pictures(c, chosen *Config, f Facts, algo string) string {
	c.Vision = Vision{Pictures: true, Filters: []int{16, 32}, Frames: 1}
	if !chosen.Pictures || chosen.Observe != formats.ViewEncoded || len(f.Spec.Pictures()) == 0 {
		return algo
	}
	if c.Buffer = min(c.Buffer, 20e3); chosen.Memory {
		c.Frames = 4
	}
	if chosen.Method != "qrm" {
		return "ppo"
	}
	return algo
}
