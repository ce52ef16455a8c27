package config

import (
	"slices"
	"strings"

	"parmod/formats"
)

// This file says which settings a run does not read, so that the user can be told.

// readBySkills has the settings, beyond the budget, that a network for all goals reads or refuses.
const readBySkills = "algo method preset seed accept accept_terminated observe margins planes memory state_code actors envs rollout cycles overlap replay masks " +
	"pictures env_reward hidden activation gamma rate batch buffer warmup updates_per_step tau explore"

// idleness lists the conditions under which some settings have no effect.
var idleness = []struct {
	keys, why string
	when      func(c *Config, f Facts) bool
}{
	{"try_ways chart", "on a task that lasts", func(c *Config, _ Facts) bool { return c.Accept != formats.AcceptFirst }},
	{"try_ways chart", "on a reward machine", func(_ *Config, f Facts) bool { return f.Machine }},
	{"try_ways chart", "where every DFA state learns from each step", func(c *Config, _ Facts) bool {
		return slices.Contains([]string{"qrm", "crm", "hrm"}, c.Method)
	}},
	{"optimize", "without a task", func(_ *Config, f Facts) bool { return f.NoTask }},
	{"env_reward", "with --optimize return, which finds the weight itself", func(c *Config, f Facts) bool { return c.Optimizes() && !f.NoTask }},
	{"try_ways", "on a table", func(c *Config, _ Facts) bool { return c.Algo == "q" }},
	{"try_ways novelty archive borrow scout chart hints cutoff daring", "without a task", func(_ *Config, f Facts) bool { return f.NoTask }},
	{"together focus borrow phase_steps", "where one agent plays whole episodes", func(c *Config, _ Facts) bool { return c.Method != "parmod" }},
	{"phase_steps", "with --keep-time", func(c *Config, _ Facts) bool { return c.KeepTime }},
	{"scout", "with --archive 0", func(c *Config, _ Facts) bool { return c.Archive == 0 }},
	{"chart favour", "with --guide 0", func(c *Config, _ Facts) bool { return c.Guide == 0 }},
	{"potential", "with --shaping none", func(c *Config, _ Facts) bool { return c.Shaping == "none" }},
	{"margins", "outside an encoded view", func(c *Config, _ Facts) bool {
		return c.Observe != formats.ViewEncoded && c.Method != formats.MethodSkills
	}},
}

// Idle says why the setting has no effect on a run, as in "on PPO". It returns "" if it has one.
func (s *Setting) Idle(c *Config) string {
	switch {
	case s.Retired():
		return "any more"
	case c.Method == formats.MethodSkills && s.Group != "Budget" && !slices.Contains(strings.Fields(readBySkills), s.Key):
		return "on a policy for all tasks"
	case !s.Affects(c) && slices.Contains(s.readers, formats.AcceptEnd):
		return "with --accept " + c.Accept
	case !s.Affects(c):
		return "on " + strings.ToUpper(c.Algo)
	}
	return s.overruled(c)
}

func (s *Setting) overruled(c *Config) string {
	for _, rule := range idleness {
		if slices.Contains(strings.Fields(rule.keys), s.Key) && rule.when(c, c.facts) {
			return rule.why
		}
	}
	return ""
}

// settle leaves in a config only what is in force. A mechanism that cannot work is turned off, and a
// setting that nothing reads is put back to its default.
func (c *Config) settle(defaults *Config) {
	for _, s := range Settings {
		if s.Idle(c) == "" {
			continue
		}
		given := s.Format(c)
		if s.before != "" && (s.overruled(c) != "" || c.Method == formats.MethodSkills) {
			_ = s.Layer(s.before)(c) // a tag's value is in range
		} else {
			s.in(c).Set(s.in(defaults))
		}
		if given != s.Format(c) && given != s.Format(defaults) {
			c.dropped = append(c.dropped, s.Key)
		}
	}
}

// Unused returns a note for each reason why settings that were given have no effect. IsSet says whether a flag was.
func (c *Config) Unused(isSet func(flag string) bool) (notes []string) {
	for _, s := range Settings {
		why := s.Idle(c)
		if why == "" || !isSet(s.Flag()) && !slices.Contains(c.dropped, s.Key) {
			continue
		}
		heading := "no effect " + why + ": "
		if at := slices.IndexFunc(notes, func(note string) bool { return strings.HasPrefix(note, heading) }); at >= 0 {
			notes[at] += ", --" + s.Flag()
		} else {
			notes = append(notes, heading+"--"+s.Flag())
		}
	}
	return notes
}
