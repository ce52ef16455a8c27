package machine

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/text"
	"parmod/internal/logic/dfa"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(source string) (*formats.DFA, error) {
	m, err := Parse("m.txt", must(text.Decode("m.txt", []byte(source))))
	if err != nil {
		return nil, err
	}
	return m.Document()
}

// edgeOf returns a function that gives the edge which a state takes when some one-letter names hold.
func edgeOf(doc *formats.DFA) func(q int, held string) formats.DFAEdge {
	find := must(dfa.EdgeFinder(doc))
	return func(q int, held string) formats.DFAEdge {
		var letter uint64
		for i, name := range doc.Propositions {
			if strings.Contains(held, name) {
				letter |= 1 << i
			}
		}
		return doc.States[q].Edges[find(q, letter)]
	}
}

// holds evaluates a guard from its text.
func holds(guard, held string) bool {
	return slices.ContainsFunc(strings.Split(guard, "|"), func(cube string) bool {
		return !slices.ContainsFunc(strings.Split(cube, "&"), func(literal string) bool {
			name, negated := strings.CutPrefix(literal, "!")
			return (name == "True" || strings.Contains(held, name)) == negated
		})
	})
}

var letters = []string{"", "a", "b", "c", "ab", "ac", "bc", "abc"}

func TestTheFirstGuardThatHoldsIsTakenAndPaid(t *testing.T) {
	const states, terminal = 4, 4
	type line struct {
		from, to, reward int
		guard            string
	}
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(all ...string) string { return all[random.IntN(len(all))] }
	for range 300 {
		source, lines := fmt.Sprintf("0\n[%d]\n", terminal), []line{}
		for i := range 12 {
			l := line{i % states, random.IntN(states + 1), random.IntN(4) - 1, pick("a", "!a", "b", "!c", "True", "False")}
			for range random.IntN(4) {
				l.guard += pick("&", "|") + pick("", "!") + pick("a", "b", "c")
			}
			source, lines = source+fmt.Sprintf("(%d,%d,'%s',ConstantRewardFunction(%d))\n", l.from, l.to, l.guard, l.reward), append(lines, l)
		}
		doc := must(read(source))
		edge, m := edgeOf(doc), must(Parse("m.txt", []byte(source)))
		g := must(m.graph(m.States()))
		for i := range states * len(letters) {
			q, held, want := i%states, letters[i/states], line{to: terminal}
			if at := slices.IndexFunc(lines, func(l line) bool { return l.from == q && holds(l.guard, held) }); at >= 0 {
				want = lines[at]
			}
			got := edge(q, held)
			if resume := doc.States[got.To].Resume; resume != nil {
				got.To = *resume
			} else if doc.States[got.To].Accepting && !g.paysAhead(want.to) {
				got.To = want.to // it may end where nothing more can be paid
			}
			if min(got.To, terminal) != want.to || got.Reward != float64(want.reward) {
				t.Fatalf("state %d on %q takes %+v, want %+v, in\n%s", q, held, got, want, source)
			}
		}
	}
}

func TestWhichEdgesAccept(t *testing.T) {
	for name, c := range map[string]struct{ edges, want string }{
		"a reward at the end": {"0,0,'!a&!b',0 0,9,'a',1 0,9,'b',0", "-W-"},
		"a reward on a cycle": {"0,0,'a',2 0,9,'b',0 0,0,'True',0", "-L-"},
		"one on the way":      {"0,0,'!a',0 0,1,'a',1 1,9,'b',1", "---"},
		"the last of all":     {"0,0,'!a',0 0,1,'a',1 1,1,'True',0", "-W-"},
		"costs alone":         {"0,9,'a',-1 0,9,'b',-5 0,0,'True',-1", "-W-"},
	} {
		source := "0\n[9]\n"
		for edge := range strings.FieldsSeq(c.edges) {
			at := strings.LastIndexByte(edge, ',') + 1
			source += fmt.Sprintf("(%sConstantRewardFunction(%s))\n", edge[:at], edge[at:])
		}
		doc, got := must(read(source)), ""
		for _, held := range letters[:3] {
			switch to := doc.States[edgeOf(doc)(0, held).To]; {
			case to.Resume != nil:
				got += "L"
			case to.Accepting:
				got += "W"
			default:
				got += "-"
			}
		}
		if got != c.want {
			t.Errorf("%s: nothing, a and b give %s, want %s, where W wins and L is a lap", name, got, c.want)
		}
	}
}

func TestLayoutMakesNoDifference(t *testing.T) {
	want := must(read("0\n[2]\n(0,1,'a&!b|c',ConstantRewardFunction(0))\n(1,2,'b',ConstantRewardFunction(1.5))\n(1,1,'!b',RewardControl())"))
	const loose = "\ufeff# A task.\r\n 0 # initial\r\n\r\n[ 2, ]#terminal\r\n\t( 0, 1, \" a & ! b | c \", ConstantRewardFunction( 0. ), ) # it's one\r\n" +
		"(1,2,‘!!b’,ConstantRewardFunction(+15e-1))\r\n(1,1,'!b',RewardControl ())\r\n\r\n"
	if got := must(read(loose)); !reflect.DeepEqual(got, want) || !Detect(must(text.Decode("", []byte(loose)))) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAnythingElseIsRefusedWithItsPlace(t *testing.T) {
	for line, want := range map[string]string{
		`(0,1,'a',print("hello"))`:                `m.txt:3:10: expected ConstantRewardFunction, RewardControl`,
		`(0,1,'a',ConstantRewardFunction(1+1))`:   `m.txt:3:34: expected ")", but found "+1))"`,
		`(0,1,'a',ConstantRewardFunction(1e99))`:  `m.txt:3:33: expected a number`,
		`(0,1,'a',ConstantRewardFunction(1)); x`:  `m.txt:3:36: expected the end of the line`,
		`(0,1,'a',RewardControl(1))`:              `m.txt:3:24: expected ")"`,
		`(0,1,'(a|b)',ConstantRewardFunction(1))`: `m.txt:3:7: expected a proposition`,
		`(0,1,'a",ConstantRewardFunction(1))`:     `m.txt:3:8: expected "&", "|" or the closing quote`,
		`(0,1,a,ConstantRewardFunction(1))`:       `m.txt:3:6: expected a guard in quotes`,
		`(0,99999999999,'a',RewardControl())`:     `m.txt:3:4: expected the number of a state`,
		`(0,1,'é'`:                                `m.txt:3:9: expected ",", but the line ends`,
		``:                                        `m.txt: a reward machine needs`,
	} {
		if _, err := read("0\n[1]\n" + line); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", line, err, want)
		}
	}
	if _, err := read("1\n[1]\n(0,1,'a',RewardControl())"); err == nil || !strings.Contains(err.Error(), "is terminal") {
		t.Errorf("a terminal initial state gives %v", err)
	}
}

func TestAWrittenMachinePaysAtTheFirstAcceptance(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, formula := range []string{"F(a & X F b) & G !c", "!a U (b & X c)", "F G[0..2] (a <-> b)", "F a & F b & F c", "true"} {
		source := must(dfa.TranslateText(formula))
		var file strings.Builder
		if err := Write(&file, source); err != nil {
			t.Fatal(err)
		}
		doc := must(read(file.String()))
		want, got := edgeOf(source), edgeOf(doc)
		for range 300 {
			for p, q, step := source.Initial, doc.Initial, 0; step < 8 && !source.States[p].Accepting; step++ {
				held := letters[random.IntN(len(letters))]
				e := got(q, held)
				if p, q = want(p, held).To, e.To; (e.Reward == 1) != source.States[p].Accepting {
					t.Fatalf("%s: step %d pays %v in\n%s", formula, step, e.Reward, &file)
				}
			}
		}
	}
}
