package eval_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/exchange"
	"parmod/internal/logic/phase"
	"parmod/internal/train"
	"parmod/internal/train/config"
	"parmod/internal/train/eval"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// recount works out every figure of the edges from the labels of a trace, a step at a time.
func recount(ranks *formats.Ranks, episodes [][]formats.TraceRow) map[string]float64 {
	automaton, sums := traintest.Must(dfa.FromDocument(&ranks.DFA)), map[string]float64{}
	count := func(what string, x float64, where ...int) { sums[fmt.Sprint(what, where)] += x }
	for _, rows := range episodes {
		q, last, stay, laps, accepts := ranks.DFA.Initial, ranks.DFA.Initial, 0.0, 0, false
		var taken [][]int
		count("entered", 1, q)
		for _, row := range rows {
			if row.T > 0 {
				stay++
				count("stayed", 1, q)
			} else if ranks.DFA.Kind == formats.DFAMachine {
				continue
			}
			to := automaton.StepFunc(q, func(p int) bool { return strings.Contains(strings.Join(row.Labels, ""), automaton.Props[p]) })
			if accepts = automaton.Accepting[to]; accepts {
				laps++
			}
			if to != q {
				count("taken", 1, q, to)
				count("steps", stay, q, to)
				count("entered", 1, to)
				taken, stay = append(taken, []int{q, to}), 0
			}
			if q = to; ranks.DFA.States[q].Resume != nil {
				q = *ranks.DFA.States[q].Resume
				count("entered", 1, q)
			}
			if ranks.States[q].Kind == formats.KindPhase {
				last = q
			}
		}
		switch count("episodes", 1); {
		case ranks.States[q].Kind == formats.KindError:
			count("violated", 1, last)
		case accepts || laps > 0 && ranks.Accept == formats.AcceptAgain:
			count("successes", 1)
			for _, edge := range taken {
				count("succeeded", 1, edge...)
			}
		default:
			count("timeout", 1, last)
		}
	}
	maps.DeleteFunc(sums, func(_ string, x float64) bool { return x == 0 })
	return sums
}

func figuresOf(doc *formats.Edges) map[string]float64 {
	sums := map[string]float64{}
	put := func(what string, x float64, where ...int) {
		if x != 0 {
			sums[fmt.Sprint(what, where)] = math.Round(x)
		}
	}
	put("episodes", doc.Episodes)
	put("successes", doc.Successes)
	for _, s := range doc.States {
		put("entered", s.Entered, s.ID)
		put("stayed", s.Entered*s.MeanSteps, s.ID)
		put("violated", s.Violated, s.ID)
		put("terminated", s.Terminated, s.ID)
		put("timeout", s.Timeout, s.ID)
	}
	for _, e := range doc.Edges {
		put("taken", e.Taken, e.From, e.To)
		put("succeeded", e.Succeeded, e.From, e.To)
		put("steps", e.Taken*e.MeanSteps, e.From, e.To)
	}
	return sums
}

func TestEdgesAgreeWithARecountOfTheTrace(t *testing.T) {
	const machine = "0\n[2]\n(0,0,'!a',ConstantRewardFunction(0))\n(0,1,'a',ConstantRewardFunction(0))\n" +
		"(1,1,'!b&!c',ConstantRewardFunction(0))\n(1,2,'b',ConstantRewardFunction(1))\n"
	for name, c := range map[string]struct {
		accept string
		ranks  *formats.Ranks
	}{
		"first":          {"first", traintest.Ranks(task, 3)},
		"moves at reset": {"first", traintest.Ranks("!a & X("+task+")", 3)},
		"again":          {"again", traintest.Ranks("!c U (a & X(!c U b))", 2)},
		"end":            {"end", traintest.Ranks("G !c & F(b & F G a)", 2)},
		"end, for good":  {"end", traintest.Ranks("G !c & F a", 1)},
		"machine":        {"first", traintest.Must(phase.Options{}.Classify(traintest.Must(exchange.Read("machine", []byte(machine)))))},
	} {
		t.Run(name, func(t *testing.T) {
			source := traintest.Scene(traintest.Grid)
			settings := traintest.Must(setup.Configure(source, c.ranks, config.Set(traintest.Small+"accept="+c.accept)))
			plan := traintest.Must(setup.NewPlan(settings, traintest.Must(setup.UnderRule(c.ranks, settings)), source))
			run := train.NewCoordinator(plan, train.NewLocalExecutor(plan, nil), nil)
			traintest.Must(traintest.Round(run))
			p := run.Policy()
			trial := eval.Trial{Actors: p.Actors, Episodes: 300, Sample: true}
			result, episodes := tested(t, p, source, nil, trial)

			var file bytes.Buffer
			traintest.Must(0, traintest.Must(traintest.Must(eval.ForPolicy(p, source, nil)).Edges(trial)).Write(&file))
			got, want := figuresOf(traintest.Must(formats.ReadEdges("edges", file.Bytes()))), recount(&p.Ranks, episodes)
			if !maps.Equal(got, want) {
				t.Errorf("got\n%v, not\n%v", got, want)
			}
			if result.SuccessRate == 0 || result.FailuresByCause.Violated == 0 || result.FailuresByCause.Timeout == 0 {
				t.Errorf("the episodes should end in every way, but give %+v", result)
			}
		})
	}
}

func TestAnOldWayFadesButKeepsItsCost(t *testing.T) {
	plan := traintest.Plan(t, "F(a & X F b) | F c", traintest.Scene(traintest.Grid), "")
	start := plan.Task.Ranks.DFA.Initial
	tallyOf := func(to, steps int) (tally eval.EdgeTally) {
		path := eval.Path{Moves: []eval.Move{{From: start, To: to, Times: 1, Steps: steps}}, At: to, Since: steps}
		tally.Add(plan.Task, []eval.Episode{{Length: steps, Path: path}})
		return tally
	}
	past := tallyOf(1, 7)
	for range 5000 {
		latest := tallyOf(2, 3)
		latest.Merge(&past, 0.5)
		past = latest
	}
	edges := past.Document(plan.Task.Ranks).From(start)
	if len(edges) != 2 || edges[0].Taken != 0.01 || edges[0].MeanSteps != 7 || edges[1].Taken != 2 || edges[1].MeanSteps != 3 {
		t.Errorf("got %+v", edges)
	}
}
