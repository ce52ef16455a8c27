package setup

import (
	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/compute/rng"
	"parmod/internal/product"
	"parmod/internal/train/skills"
)

// This file has the plan of a run with skills.

// HasSkills reports whether the run trains one network for all goals.
func (p *Plan) HasSkills() bool { return p.Config.Method == formats.MethodSkills }

// AllTasks reports whether the run trains one policy for every task.
func (p *Plan) AllTasks() bool { return p.HasSkills() && p.Task.Endless }

// checkSkills refuses settings that a network for all goals cannot have.
func (p *Plan) checkSkills() error {
	c, flag := p.Config, ""
	switch {
	case p.Task.Spec != p.Task.Env:
		return fault.BadInput("a policy for all tasks knows only the environment's propositions, and takes neither conditions nor requirements")
	case c.Algo != "ddqn":
		flag = "--algo " + c.Algo
	case c.Observe == formats.ViewRaw:
		flag = "--observe raw"
	case c.Pictures:
		flag = "--pictures"
	case c.Margins:
		flag = "--margins"
	case c.StateCode > 0:
		flag = "--state-code"
	case c.EnvReward != 0:
		flag = "--env-reward"
	case c.Masks && p.Task.Spec.Masked && !p.Task.Spec.IsDiscrete():
		flag = "--masks where an action is more than one choice"
	default:
		return nil
	}
	return fault.BadInput("a policy for all tasks has a learner and inputs of its own, and cannot take %s", flag)
}

// surveyed returns a plan for all tasks, with skills that have yet to be learned.
func (p *Plan) surveyed() (*Plan, error) {
	spec := *p.Task.Spec
	spec.Random, p.Task.Spec = true, &spec // no two episodes are asked the same
	found, policy := p.calibration, p.PolicyOf(nil)
	random := rng.New(rng.Derive(uint64(p.Config.Seed), "skills", 0))
	if err := skills.Survey(policy, p.Task, p.Source, p.Config.Planes, random); err != nil {
		return nil, err
	}
	policy.Version = policy.OldestVersion()
	found.observation, found.origin = policy.Observation, origin{policy: policy}
	return p.with(found)
}

// Skills returns those of the run's policy, or nil.
func (p *Plan) Skills() *formats.Skills {
	if p.origin.policy == nil || !p.HasSkills() {
		return nil
	}
	return p.origin.policy.Skills
}

// PlanePropositions returns the propositions for which a plane of the observation was found.
func (p *Plan) PlanePropositions() (names []string) {
	if s := p.Skills(); s != nil {
		for _, plane := range s.Planes {
			names = append(names, s.Propositions[plane.Proposition])
		}
	}
	return names
}

// Sight returns how that network sees the environment.
func (p *Plan) Sight() *skills.Sight {
	return &skills.Sight{Policy: p.PolicyOf(p.origin.policy.Actors), Observer: p.Observer, Viewer: p.viewer, Names: p.Task.Spec.Propositions}
}

// NewErrands returns those of some lanes.
func (p *Plan) NewErrands(lanes *product.Lanes) *skills.Errands {
	return skills.NewErrands(p.Sight(), lanes, &p.Config.Settings, p.reach)
}

// SkillPropositions returns the propositions of the skills that a stored run began from, or nil.
func SkillPropositions(from *formats.Checkpoint) []string {
	for _, field := range from.Run {
		if field.Name != calibrationKey+".origin.policy" {
			continue
		}
		if p, err := formats.ReadPolicy("", field.Data); err == nil && p.Skills != nil {
			return p.Skills.Propositions
		}
	}
	return nil
}
