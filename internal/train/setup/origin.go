package setup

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
	"parmod/internal/compute/nn"
	"parmod/internal/compute/rng"
	"parmod/internal/env"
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
	repair  repair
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
	o.repair.state(c)
}

// Origin returns a list of its own with the actor that each network starts from, or nil, and whether there is any.
func (p *Plan) Origin() (actors []*formats.Actor, trained bool) {
	if p.origin.policy == nil {
		return make([]*formats.Actor, len(p.Owner)), false
	}
	return slices.Clone(p.origin.policy.Actors), slices.ContainsFunc(p.origin.policy.Actors, func(a *formats.Actor) bool { return a != nil })
}

// OriginSettings returns the settings that the networks of a policy imply, and the critics in its checkpoint, which may be nil.
func OriginSettings(from *formats.Policy, checkpoint *formats.Checkpoint) config.Layer {
	settings := fmt.Sprintf("algo=%s method=%s observe=%s memory=%t inherit=false together=0 try_ways=false",
		from.Algo, from.Method, from.Observation.View, from.Observation.Memory != nil)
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
	if checkpoint != nil {
		if stored, err := config.Resolve(config.Facts{Spec: &env.Spec{}}, config.Stored("", []byte(checkpoint.Config))); err == nil {
			settings += fmt.Sprintf(" critics=%d", stored.Critics)
		}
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
	case (from.Skills != nil) != p.HasSkills():
		return nil, nil, fmt.Errorf("it was trained by --method %s, which --method %s cannot go on from", from.Method, p.Config.Method)
	case seen.View != p.observation.View:
		return nil, nil, fmt.Errorf("its networks see a %s view, not a %s one", seen.View, p.observation.View)
	case len(seen.Scale) != len(spec.State) && (seen.View != formats.ViewRelative || p.HasSkills()):
		return nil, nil, fmt.Errorf("it sees %d state variables, but %s has %d", len(seen.Scale), spec.Name, len(spec.State))
	case seen.Memory != nil && !p.Config.Memory:
		return nil, nil, errors.New("its networks have a memory, which they cannot go on without")
	case seen.Memory == nil && p.Config.Memory && p.HasSkills():
		return nil, nil, errors.New("a policy for all tasks cannot be given a memory that it was not trained with")
	case !reflect.DeepEqual(seen.Pictures, p.observation.Pictures):
		return nil, nil, errors.New("its networks see other pictures than this run's")
	}
	found := p.calibration
	if from.Observation.View != formats.ViewRelative {
		found.observation = from.Observation
		found.observation.CodeSize = p.observation.CodeSize
	}
	if err := p.remember(&found.observation); err != nil {
		return nil, nil, err
	}
	switch {
	case p.AllTasks():
		found.origin.policy = new(*from)
		found.origin.policy.Skills = new(*from.Skills)
		found.origin.policy.Ranks, found.origin.policy.Network, found.origin.policy.Skills.Plans = *p.Task.Ranks, p.Network, nil
	case p.HasSkills():
		found.origin.policy, notes, err = skills.Bind(from, p.Task.Ranks)
	default:
		found.origin, err = p.adapt(from, checkpoint, &found.observation)
	}
	if err != nil {
		return nil, nil, err
	}
	plan, err := p.with(found)
	if err == nil && checkpoint != nil && !plan.hasCritics() {
		notes = append(notes, "the critics start afresh: those in the checkpoint are not of the shape that these settings give")
	}
	return plan, notes, err
}

// hasCritics reports whether each actor of the origin comes with a critic that its learner can take.
func (p *Plan) hasCritics() bool {
	for net, a := range p.origin.policy.Actors {
		if a != nil && net < len(p.origin.critics) && p.origin.critics[net] != nil && len(p.origin.critics[net]) != len(p.FreshModel(net).Critic) {
			return false
		}
	}
	return true
}

// adapt gives each network the weights of that one in an earlier policy whose job is most like its own.
func (p *Plan) adapt(from *formats.Policy, checkpoint *formats.Checkpoint, seen *formats.Observation) (o origin, _ error) {
	o.policy = p.PolicyOf(make([]*formats.Actor, len(p.Owner)))
	o.policy.Observation = *seen
	o.policy.Version = o.policy.OldestVersion()
	alike := sameTask(&from.Ranks.DFA, &p.Task.Ranks.DFA)
	same := alike && slices.Equal(from.Network, p.Network) && slices.Equal(from.Options, p.Options) && from.Observation.CodeSize == seen.CodeSize
	if !same && (p.Algorithm.table || len(from.Options)+len(p.Options) > 0) {
		return o, errors.New("tables and options go on only in the same task, with the same phases")
	}
	earlier, _ := product.Bind(&from.Ranks, p.Task.Spec) // nil if this environment lacks one of its propositions
	codes, size := product.Codes(from.Network, from.Observation.CodeSize), from.Observation.CodeSize
	for net := range p.Owner {
		source, code, idle := net, []float32(nil), 0
		if !same {
			q := p.counterpart(slices.Index(p.Network, net), from, earlier, alike)
			if q < 0 {
				o.critics = append(o.critics, nil)
				continue
			}
			source, code, idle = from.Network[q], codes[q*size:(q+1)*size], seen.CodeSize
		}
		if o.policy.Actors[net] = from.Actors[source]; from.Actors[source] != nil && !p.Algorithm.table {
			a := *from.Actors[source]
			shape, weights := actor.Shape(&a).FixInputs(a.Weights, code, 0, idle)
			shape, weights = remind(shape, weights, &from.Observation, seen)
			a.Sizes, a.Normalized, a.Weights, o.policy.Actors[net] = shape.Sizes, shape.Normalized, weights, &a
		}
		critic := storedCritic(checkpoint, source)
		if critic != nil && !p.IsController(net) && from.Actors[source] != nil {
			aims := make([]float32, max(0, checkpoint.Observation.CodeSize-size)) // which the policy no longer has
			critic = p.recode(critic, from.Actors[source], len(aims), func(shape nn.Shape, weights []float32, actions int) []float32 {
				shape, weights = shape.FixInputs(weights, slices.Concat(code, aims), actions, idle)
				_, weights = remind(shape, weights, &from.Observation, seen)
				return weights
			})
		}
		o.critics = append(o.critics, critic)
	}
	return o, nil
}

// recode takes a stored critic, whose networks see what an actor does, then some aims, and then any numbers of an action.
// It returns one with each of them changed. That is empty if the networks are not those that the settings give.
func (p *Plan) recode(critic formats.Floats, a *formats.Actor, aims int, change func(_ nn.Shape, weights []float32, actions int) []float32) (recoded formats.Floats) {
	fresh := p.freshLearner(0)
	heir, ok := fresh.(learn.Heir)
	if !ok {
		return critic
	}
	for _, shape := range heir.CriticShapes() {
		actions := shape.Sizes[0] - fresh.Model().Actor.Sizes[0]
		shape.Sizes = slices.Concat([]int{a.Sizes[0] + aims + actions}, shape.Sizes[1:])
		if shape.Normalized = a.Normalized; len(critic) < shape.Count() {
			return formats.Floats{}
		}
		recoded, critic = append(recoded, change(shape, critic[:shape.Count()], actions)...), critic[shape.Count():]
	}
	return append(recoded, critic...)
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
	if len(from.Actors) != len(p.Owner) || (from.Skills != nil) != p.HasSkills() {
		return errors.New("the networks that it began from are not those of its task")
	}
	if p.HasSkills() && !slices.Equal(from.Skills.Propositions, p.Task.Spec.Propositions) {
		return fault.BadInput("it knows the propositions %v, but %s has %v", from.Skills.Propositions, p.Task.Spec.Name, p.Task.Spec.Propositions)
	}
	if p.HasSkills() && (from.NeedsTask() != p.AllTasks() || from.Actors[0] == nil && !p.AllTasks()) {
		return errors.New("the skills that it began from are not those of its task")
	}
	for net, a := range from.Actors {
		if a == nil {
			continue
		}
		if a.Head != formats.HeadTable && (!slices.Equal(a.Sizes[1:len(a.Sizes)-1], p.Config.Hidden) || a.Activation != p.Config.Activation) {
			return fmt.Errorf("its networks have --hidden %s and --activation %s", commas(a.Sizes[1:len(a.Sizes)-1]), a.Activation)
		}
		if !p.HasSkills() && a.Head != p.FreshModel(net).Actor.Head {
			return fmt.Errorf("its networks are not of the kind that --algo %s trains", p.Config.Algo)
		}
	}
	return p.PolicyOf(from.Actors).Validate()
}

// FreshModel returns the model of a network that has learned nothing.
func (p *Plan) FreshModel(net int) *learn.Model { return p.freshLearner(net).Model() }

func (p *Plan) freshLearner(net int) learn.Learner {
	settings := p.Config.Settings
	settings.Buffer = 1
	return p.NewLearner(net, learn.Setup{Problem: p.Problem, Settings: &settings, Random: rng.New(0), Samplers: 1})
}

// TakeOver starts the learner of a network from the origin. One that has no critic there keeps a fresh one.
func (p *Plan) TakeOver(net int, learner learn.Learner) {
	if p.origin.policy == nil || p.origin.policy.Actors[net] == nil {
		return
	}
	model := learn.Model{Actor: *p.origin.policy.Actors[net], Critic: learner.Model().Critic}
	if critics := p.origin.critics; net < len(critics) && len(critics[net]) == len(model.Critic) {
		model.Critic = critics[net]
	} else if model.Actor.Head == formats.HeadValues {
		model.Critic = model.Actor.Weights // the target network
	}
	learner.Adopt(&model)
	if heir, ok := learner.(learn.Heir); ok {
		heir.Continue(&model)
	}
}
