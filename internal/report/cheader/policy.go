package cheader

import (
	"fmt"
	"slices"
	"strings"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env/condition"
	"parmod/internal/env/space"
	"parmod/internal/report/program"
)

// A stepper writes the step of one policy.
type stepper struct {
	*header
	policy  *formats.Policy
	program *program.Program
	actions space.Actions
	rename  map[string]string // what the step calls the inputs of functions, where that differs
}

// Policy returns the header of a valid policy. It is to be saved at a path.
func Policy(p *formats.Policy, after program.After, path, version string) ([]byte, error) {
	switch {
	case p.Observation.View == formats.ViewRelative:
		return nil, fault.BadInput("a C header cannot hold a relative view, which only ParMod can compute").WithHint("train with --observe encoded")
	case p.Skills != nil:
		return nil, fault.BadInput("a C header cannot hold the plans of a policy of --all-tasks").
			WithHint("export it with --onnx, or train a policy for this task with --from")
	}
	g, err := program.New(p, after)
	if err != nil {
		return nil, err
	}
	h, err := newHeader(path, &p.Ranks, p.Variables, after)
	if err != nil {
		return nil, err
	}
	s := &stepper{h, p, g, space.FromDocument(&p.Action), map[string]string{program.State: "&s->q"}}
	s.takeOwnObservation()
	atoms, err := s.monitors(true)
	if err != nil {
		return nil, err
	}
	s.takeRest()
	s.say("A%s.", after.String()[1:])
	s.keep()
	if s.policy.Ranks.DFA.Monitors.Inputs() > 0 {
		s.circuit.show()
	}
	s.endSection()
	s.code.line(arithmetic)
	for _, f := range slices.Concat([]*program.Function{g.Observe, g.Idle}, g.Actors, []*program.Function{g.Draw, g.Act}) {
		if f != nil {
			s.define(f)
		}
	}
	s.step(atoms)
	return s.file("A policy and its monitors,", version), nil
}

const arithmetic = `
static inline float $clip(float x, float low, float high) { return x < low ? low : x > high ? high : x; }
static inline float $equal(float x, float y) { return x >= y && x <= y ? 1.0f : 0.0f; }
static inline float $relu(float x) { return x > 0.0f ? x : 0.0f; }`

func (s *stepper) takeOwnObservation() {
	parts := program.Spaces(s.policy).Observation
	if s.policy.Action.Spaces != nil && !slices.ContainsFunc(parts, func(p formats.SpacePart) bool { return p.Type == "float64" }) {
		s.real = "float"
	}
	s.takeObservation(program.ObservationSize(s.policy), "the environment's own, in its units"+layout(parts))
}

// layout says where the parts of a space lie, unless it is one vector.
func layout(parts []formats.SpacePart) string {
	if len(parts) == 1 && len(parts[0].Shape) < 2 {
		return ""
	}
	var places []string
	at := 0
	for _, p := range parts {
		place := strings.TrimPrefix(p.Name(""), ".")
		if len(p.Shape) > 0 {
			place += " of shape " + strings.ReplaceAll(strings.Trim(fmt.Sprint(p.Shape), "[]"), " ", " x ")
		}
		places, at = append(places, fmt.Sprintf("from %d, %s", at, strings.TrimSpace(place))), at+p.Size()
	}
	return ". Its parts are in row-major order: " + strings.Join(places, "; ")
}

func isReal(p formats.SpacePart) bool { return strings.HasPrefix(p.Type, "float") }

func (s *stepper) takeRest() {
	margins := program.GivenMargins(s.policy)
	s.take(parameter{"const float", program.Margins, "MARGINS", len(margins), s.code.expand("of some propositions, at @MARGIN_...")})
	s.indices("MARGIN", margins, nil)
	size := s.actions.MaskSize()
	if _, _, own := program.OwnMask(s.policy); own {
		size = 0
	}
	s.take(parameter{"const int", "allowed", "MASK_SIZE", size, "not 0 for each value of the action that is allowed now"})

	element, low, high := "float", slices.Clone(s.actions.Low), slices.Clone(s.actions.High)
	if s.actions.Reals() == 0 || !slices.ContainsFunc(program.Spaces(s.policy).Action, isReal) {
		element = "int"
	}
	low[0], high[0] = low[0]+float64(s.actions.FirstChoice), high[0]+float64(s.actions.FirstChoice)
	s.defines.line("typedef %s $action;", element)
	about := fmt.Sprintf("is written, in the environment's units, from %.7g to %.7g%s", low, high, layout(program.Spaces(s.policy).Action))
	s.take(parameter{s.code.expand("$action"), program.Action, "ACTION_SIZE", s.actions.Size(), about})
}

// keep adds to the state what the policy carries from step to step.
func (s *stepper) keep() {
	for _, in := range s.program.Carried {
		about := map[string]string{program.Frames: "the earlier pictures", program.Memory: "it ends with the last action: put there any other that you took"}
		s.fields.line("    float %s[%d];  /* %s */", in.Name, in.Size, about[in.Name])
		s.reset.line("    for (int i = 0; i < %d; i++) s->%s[i] = 0.0f;", in.Size, in.Name)
		s.rename[in.Name] = "s->" + in.Name
	}
	if s.program.Draw == nil {
		return
	}
	s.defines.line("#define @DRAWS 1")
	s.say("It does better when it draws its actions, so it does. After a reset, set s.seed to vary the draws, or s.sample to 0 for the most likely action.")
	s.fields.line("    int sample;\n    unsigned long long seed;")
	s.reset.line("    s->sample = 1;\n    s->seed = 0;")
	s.code.line(`
/* Draws a number above 0 and below 1, by SplitMix64. */
static inline float $uniform($state *s)
{
    unsigned long long z = s->seed += 0x9e3779b97f4a7c15ull;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ull;
    z = (z ^ z >> 27) * 0x94d049bb133111ebull;
    return ((float)(long)((z ^ z >> 31) >> 41) + 0.5f) / 8388608.0f;
}`)
}

func (s *stepper) declare(f *program.Function) {
	var arrays []string
	for _, out := range f.Outputs {
		arrays = append(arrays, fmt.Sprintf("%s[%d]", out.Name, out.Size))
	}
	s.code.line("    float %s;", strings.Join(arrays, ", "))
}

// margins returns the C of each margin that the policy sees, or nil if the caller gives them all.
func (s *stepper) margins() (items []string) {
	given := program.GivenMargins(s.policy)
	if !program.SeesMargins(s.policy) || len(given) == len(s.policy.Observation.Margins) {
		return nil
	}
	s.code.line("\nstatic inline double $bounded(double x) { return isnan(x) ? 0.0 : fmin(fmax(x, -%[1]s), %[1]s); }", literal(condition.MaxMargin, 64))
	for _, name := range s.policy.Observation.Margins {
		if i := slices.Index(given, name); i >= 0 {
			items = append(items, fmt.Sprintf("margins[%d]", i))
		} else {
			items = append(items, "(float)"+s.margin(s.atoms.Conditions[name]))
		}
	}
	return items
}

func (s *stepper) step(atoms string) {
	c, g := s.code, s.program
	margins := s.margins()
	s.tables.ints("actor_of", s.policy.Network)
	c.line("\n/* Reads one step, writes the action, and returns how the task stands. */\n%s\n{", s.signature())
	c.line("    int bad = 0;\n    for (int i = 0; i < @OBSERVATION_SIZE; i++) bad |= isnan(observation[i]) ? 1 : 0;")
	if len(program.GivenMargins(s.policy)) > 0 {
		c.line("    for (int i = 0; i < @MARGINS; i++) bad |= isnan(margins[i]) ? 1 : 0;")
	}
	stopped := "bad"
	if s.after.Mode == program.Idle || s.after.Mode == program.Fallback {
		stopped = c.expand("bad || $is_over(status)")
	}
	c.line("%s\n    const $status status = bad ? @BAD_INPUT : $watch(s, atoms);\n    const int actor = %s ? -1 : $actor_of[s->q];", atoms, stopped)
	if n := s.policy.Ranks.DFA.Monitors.Inputs(); n > 0 {
		c.line("    float shown[%d];\n    $show(s, shown);", n)
	}
	if margins != nil {
		c.line("    const float all_margins[] = {\n        %s\n    };", strings.Join(margins, ",\n        "))
		s.rename[program.Margins] = "all_margins"
	}
	if n := s.actions.MaskSize(); n > 0 {
		allowed := "allowed[i]"
		if from, _, own := program.OwnMask(s.policy); own {
			allowed = fmt.Sprintf("observation[%s] > 0", plus(fmt.Sprint(from), "i"))
		}
		c.line("    float mask[%d];\n    for (int i = 0; i < %[1]d; i++) mask[i] = %s ? 1.0f : 0.0f;", n, allowed)
	}
	c.line("")
	s.declare(g.Observe)
	s.declare(g.Idle)
	c.line("    %s\n    switch (actor) {", s.invoke(g.Observe, s.rename))
	for i, f := range g.Actors {
		if f != nil {
			c.line("    case %d: %s break;", i, s.invoke(f, s.rename))
		}
	}
	c.line("    default: %s\n    }", s.invoke(g.Idle, s.rename))
	if g.Draw != nil {
		s.draw()
	}
	s.act()
	c.line("    return status;\n}")
}

func (s *stepper) draw() {
	c := s.code
	c.line("    if (s->sample && actor >= 0) {")
	if n := s.actions.Logits(); n > 0 {
		c.line("        float races[%d];\n        for (int i = 0; i < %[1]d; i++) races[i] = -1.0f / logf($uniform(s));", n)
	}
	if n := s.actions.Reals(); n > 0 {
		c.line(`        float normals[%d];
        for (int i = 0; i < %[1]d; i++) {
            const float radius = sqrtf(-2.0f * logf($uniform(s)));
            normals[i] = radius * cosf(6.2831853f * $uniform(s));
        }`, n)
	}
	c.line("        %s\n    }", s.invoke(s.program.Draw, s.rename))
}

func (s *stepper) act() {
	c := s.code
	c.line("")
	if s.after.Mode == program.Fallback {
		c.line("    const float over[1] = {actor < 0 ? 1.0f : 0.0f};")
	}
	act := *s.program.Act // the caller's action may be of another type
	act.Outputs = slices.Clone(act.Outputs)
	act.Outputs[0].Name = "result"
	s.declare(&act)
	c.line("    %s", s.invoke(&act, s.rename))
	at := 0
	for _, part := range program.Spaces(s.policy).Action {
		if !isReal(part) && s.actions.Reals() > 0 {
			c.line("    for (int i = %d; i < %d; i++) result[i] = rintf(result[i]);", at, at+part.Size())
		}
		at += part.Size()
	}
	c.line("    for (int i = 0; i < @ACTION_SIZE; i++) action[i] = ($action)result[i];")
	for _, in := range s.program.Carried {
		c.line("    for (int i = 0; i < %d && !bad; i++) s->%s[i] = %s[i];", in.Size, in.Name, program.Next(in.Name))
	}
}
