package train

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/state"
	"parmod/internal/compute/kernel"
	"parmod/internal/compute/rng"
	"parmod/internal/env/space"
	"parmod/internal/learn"
	"parmod/internal/learn/actor"
	"parmod/internal/product"
	"parmod/internal/train/config"
	"parmod/internal/train/skills"
)

// An origin is what a run starts from, in place of fresh weights. It is part of the calibration, so a
// resumed run and the workers of a cluster need no file for it.
type origin struct {
	policy  *formats.Policy  // with an actor, or nil, for each network of the plan; nil if there is no origin
	critics []formats.Floats // by network; empty where there is none
}

func (o *origin) state(c *state.Codec) {
	var data []byte
	if c.Saving() {
		var buffer bytes.Buffer
		c.Fail(o.policy.Write(&buffer))
		data = buffer.Bytes()
	}
	if state.Slice(c, "policy", &data); c.Loading() {
		var err error
		o.policy, err = formats.ReadPolicy("the policy that it began from", data)
		o.critics = nil
		c.Fail(err)
	}
	c.Packed("critics", &o.critics)
}

// trained reports whether there are weights to start from.
func (o *origin) trained() bool {
	return o.policy != nil && slices.ContainsFunc(o.policy.Actors, func(a *formats.Actor) bool { return a != nil })
}

// actors returns a list of its own with the actor of each of n networks.
func (o *origin) actors(n int) []*formats.Actor {
	if o.policy == nil {
		return make([]*formats.Actor, n)
	}
	return slices.Clone(o.policy.Actors)
}

// OriginSettings returns the settings that the networks of a policy imply.
func OriginSettings(from *formats.Policy) config.Layer {
	settings := fmt.Sprintf("algo=%s method=%s observe=%s inherit=false together=0 try_ways=false", from.Algo, from.Method, from.Observation.View)
	if at := slices.IndexFunc(from.Actors, func(a *formats.Actor) bool { return a != nil && len(a.Sizes) > 2 }); at >= 0 {
		a := from.Actors[at]
		settings += fmt.Sprintf(" activation=%s hidden=%s", a.Activation, commas(a.Sizes[1:len(a.Sizes)-1]))
	}
	if settings += fmt.Sprintf(" pictures=%t", len(from.Observation.Pictures) > 0); len(from.Observation.Pictures) > 0 {
		var filters []int
		for _, c := range from.Observation.Pictures[0].Convolutions {
			filters = append(filters, c.Filters)
		}
		settings += fmt.Sprintf(" frames=%d filters=%s", from.Observation.Pictures[0].Frames, commas(filters))
	}
	return config.Set(settings)
}

func commas(numbers []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", ",")
}

// From returns a plan like p that starts from a policy. The checkpoint of that policy's run may be nil;
// it has the critics. The notes are for the user.
func (p *Plan) From(from *formats.Policy, checkpoint *formats.Checkpoint) (_ *Plan, notes []string, err error) {
	own, spec := space.FromDocument(&from.Action), p.Task.Spec
	switch seen := &from.Observation; {
	case !own.Alike(&spec.Actions):
		return nil, nil, fmt.Errorf("its action is %s, but that of %s is %s", own.String(), spec.Name, &spec.Actions)
	case (from.Skills != nil) != p.hasSkills():
		return nil, nil, fmt.Errorf("it was trained by --method %s, which --method %s cannot go on from", from.Method, p.Config.Method)
	case seen.View != p.observation.View:
		return nil, nil, fmt.Errorf("its networks see a %s view, not a %s one", seen.View, p.observation.View)
	case len(seen.Scale) != len(spec.State) && (seen.View != formats.ViewRelative || p.hasSkills()):
		return nil, nil, fmt.Errorf("it sees %d state variables, but %s has %d", len(seen.Scale), spec.Name, len(spec.State))
	case !reflect.DeepEqual(seen.Pictures, p.observation.Pictures):
		return nil, nil, errors.New("its networks see other pictures than this run's")
	}
	found := p.calibration
	if from.Observation.View != formats.ViewRelative {
		found.observation = from.Observation
		found.observation.CodeSize = p.observation.CodeSize
	}
	switch {
	case p.AllTasks():
		found.origin.policy = new(*from)
		found.origin.policy.Skills = new(*from.Skills)
		found.origin.policy.Ranks, found.origin.policy.Network, found.origin.policy.Skills.Plans = *p.Task.Ranks, p.Network, nil
	case p.hasSkills():
		found.origin.policy, notes, err = skills.Bind(from, p.Task.Ranks)
	default:
		found.origin, err = p.adapt(from, checkpoint, &found.observation)
	}
	if err != nil {
		return nil, nil, err
	}
	plan, err := p.with(found)
	return plan, notes, err
}

// adapt gives each network the weights of that one in an earlier policy whose job is most like its own.
func (p *Plan) adapt(from *formats.Policy, checkpoint *formats.Checkpoint, seen *formats.Observation) (o origin, _ error) {
	o.policy = p.policy(make([]*formats.Actor, len(p.Owner)))
	o.policy.Observation = *seen
	o.policy.Version = o.policy.OldestVersion()
	alike := sameTask(&from.Ranks.DFA, &p.Task.Ranks.DFA)
	same := alike && slices.Equal(from.Network, p.Network) && slices.Equal(from.Options, p.options) && from.Observation.CodeSize == seen.CodeSize
	if !same && (p.algorithm.table || len(from.Options)+len(p.options) > 0) {
		return o, errors.New("tables and options go on only in the same task, with the same phases")
	}
	earlier, _ := product.Bind(&from.Ranks, p.Task.Spec) // nil if this environment lacks one of its propositions
	codes, size := product.Codes(from.Network, from.Observation.CodeSize), from.Observation.CodeSize
	for net := range p.Owner {
		var critic formats.Floats
		if same {
			o.policy.Actors[net], critic = from.Actors[net], storedCritic(checkpoint, net)
		} else if q := p.counterpart(slices.Index(p.Network, net), from, earlier, alike); q >= 0 {
			o.policy.Actors[net] = recode(from.Actors[from.Network[q]], codes[q*size:(q+1)*size], seen.CodeSize)
			if size == 0 && seen.CodeSize == 0 {
				critic = storedCritic(checkpoint, from.Network[q])
			}
		}
		o.critics = append(o.critics, critic)
	}
	return o, nil
}

func sameTask(a, b *formats.DFA) bool {
	return slices.Equal(a.Propositions, b.Propositions) && reflect.DeepEqual(a.States, b.States)
}

// counterpart returns the state of an earlier policy that is most like state q, or -1 if none has a network:
// the same state of the same task, or else one that wants the same propositions, and is about as far on.
func (p *Plan) counterpart(q int, from *formats.Policy, earlier *product.Task, alike bool) int {
	found, least := -1, 0.0
	for old, net := range from.Network {
		if net < 0 || from.Actors[net] == nil || from.Actors[net].Head == formats.HeadTable {
			continue
		}
		gap := float64(*from.Ranks.States[old].Rank)/float64(from.Ranks.N) - float64(p.Task.Rank[q])/float64(p.Task.Ranks.N)
		switch gap = max(gap, -gap); {
		case alike && old == q:
			return old
		case earlier == nil || earlier.Goal(old).Wanted&p.Task.Goal(q).Wanted == 0:
			gap += 2
		case earlier.Goal(old).Wanted != p.Task.Goal(q).Wanted:
			gap++
		}
		if found < 0 || gap < least {
			found, least = old, gap
		}
	}
	return found
}

// recode returns an actor that acts as a does under one code of a DFA state, whatever code of a new size it is given.
func recode(a *formats.Actor, code []float32, size int) *formats.Actor {
	recoded, old := new(*a), actor.Shape(a)
	shape, weights := old.ReplaceLastInputs(a.Weights, len(code), size)
	recoded.Sizes, recoded.Weights = shape.Sizes, weights
	matrix, biases := old.Tensors(a.Weights).Layers[0].Weight.Float32s(), shape.Tensors(weights).Layers[0].Bias.Float32s()
	rows := matrix[len(matrix)-len(code)*len(biases):]
	for i, x := range code {
		kernel.AddScaled(biases, rows[i*len(biases):][:len(biases)], x)
	}
	return recoded
}

// storedCritic returns that of a network in a checkpoint, which may be nil.
func storedCritic(checkpoint *formats.Checkpoint, net int) (critic formats.Floats) {
	name := "network" + strconv.Itoa(net) + ".model.critic"
	for i := 0; checkpoint != nil && i < len(checkpoint.Run); i++ {
		if checkpoint.Run[i].Name == name && state.Load(checkpoint.Run[i:i+1], func(c *state.Codec) { state.Slice(c, name, &critic) }) == nil {
			return critic
		}
	}
	return nil
}

// checkOrigin returns an error unless the networks of the origin are of the shapes that the settings give.
func (p *Plan) checkOrigin() error {
	from := p.origin.policy
	if from == nil {
		return nil
	}
	if len(from.Actors) != len(p.Owner) || (from.Skills != nil) != p.hasSkills() {
		return errors.New("the networks that it began from are not those of its task")
	}
	if p.hasSkills() && !slices.Equal(from.Skills.Propositions, p.Task.Spec.Propositions) {
		return fault.BadInput("it knows the propositions %v, but %s has %v", from.Skills.Propositions, p.Task.Spec.Name, p.Task.Spec.Propositions)
	}
	if p.hasSkills() && (from.NeedsTask() != p.AllTasks() || from.Actors[0] == nil && !p.AllTasks()) {
		return errors.New("the skills that it began from are not those of its task")
	}
	for net, a := range from.Actors {
		if a == nil {
			continue
		}
		if a.Head != formats.HeadTable && (!slices.Equal(a.Sizes[1:len(a.Sizes)-1], p.Config.Hidden) || a.Activation != p.Config.Activation) {
			return fmt.Errorf("its networks have --hidden %s and --activation %s", commas(a.Sizes[1:len(a.Sizes)-1]), a.Activation)
		}
		if !p.hasSkills() && a.Head != p.freshModel(net).Actor.Head {
			return fmt.Errorf("its networks are not of the kind that --algo %s trains", p.Config.Algo)
		}
	}
	return p.policy(from.Actors).Validate()
}

// freshModel returns the model of a network that has learned nothing.
func (p *Plan) freshModel(net int) *learn.Model {
	settings := p.Config.Settings
	settings.Buffer = 1
	return p.newLearner(net, learn.Setup{Problem: p.Problem, Settings: &settings, Random: rng.New(0), Samplers: 1}).Model()
}

// takeOver starts the agent's learners from the origin. One that has no critic there keeps a fresh one.
func (a *Agent) takeOver() {
	for i, learner := range a.learners {
		net := a.first + i
		if a.origin.policy == nil || a.origin.policy.Actors[net] == nil {
			continue
		}
		model := learn.Model{Actor: *a.origin.policy.Actors[net], Critic: learner.Model().Critic}
		if critics := a.origin.critics; net < len(critics) && len(critics[net]) == len(model.Critic) {
			model.Critic = critics[net]
		} else if model.Actor.Head == formats.HeadValues {
			model.Critic = model.Actor.Weights // the target network
		}
		learner.Adopt(&model)
		if heir, ok := learner.(learn.Heir); ok {
			heir.Continue(&model)
		}
	}
}
