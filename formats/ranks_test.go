package formats_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/phase"
)

// writtenRanks returns a formula's ranks, and its DFA and ranks as the tools write them.
func writtenRanks(t *testing.T, formula string, options phase.Options) (ranks *formats.Ranks, dfaText, ranksText []byte) {
	t.Helper()
	doc, err := dfa.TranslateText(formula)
	if err != nil {
		t.Fatal(err)
	}
	if ranks, err = options.Classify(doc); err != nil {
		t.Fatal(err)
	}
	var first, second bytes.Buffer
	if err := doc.Write(&first); err != nil {
		t.Fatal(err)
	}
	if err := ranks.Write(&second); err != nil {
		t.Fatal(err)
	}
	return ranks, first.Bytes(), second.Bytes()
}

func TestDFAsAndRanksFitTheirSchemasAndReadBack(t *testing.T) {
	validDFA, validRanks := validatorOf(t, "dfa"), validatorOf(t, "ranks")
	for _, formula := range []string{"true", "!a U (b & X F c)", `F("\"states\":" & X "\"dfa\":")`, "F(a & X X X X X X b)"} {
		for _, options := range []phase.Options{{}, {N: 3, RewardN: 5, Random: new(uint64(1)), Work: 1}} {
			ranks, dfaText, ranksText := writtenRanks(t, formula, options)
			if err := validDFA(dfaText); err != nil {
				t.Errorf("%s: %v", formula, err)
			}
			if err := validRanks(ranksText); err != nil {
				t.Errorf("%s: %v", formula, err)
			}
			if got, err := formats.ReadDFA("dfa", dfaText); err != nil || !reflect.DeepEqual(got, &ranks.DFA) {
				t.Errorf("%s: the DFA reads back as %+v, %v", formula, got, err)
			}
			if got, err := formats.ReadRanks("ranks", ranksText); err != nil || !reflect.DeepEqual(got, ranks) {
				t.Errorf("%s: the ranks read back as %+v, %v", formula, got, err)
			}
		}
	}
}

func TestBadRanks(t *testing.T) {
	_, _, good := writtenRanks(t, "!b U (a & X F b)", phase.Options{N: 2})
	for _, c := range []struct{ old, new, want string }{
		{`"n":2`, `"n":0`, `"n" is 0`},
		{`"n":2`, `"n":1`, `needs a "rank" from 0 to 0`},
		{`"n":2`, `"n":2,"reward_n":3`, `needs a "reward_rank"`},
		{`"rank":0`, `"rank":0,"reward_rank":0`, `there is no "reward_n"`},
		{`"rank":0`, `"rank":-1`, `needs a "rank"`},
		{`"distance":2,`, ``, `needs a "distance"`},
		{`"kind":"error"`, `"kind":"eror"`, `unknown kind "eror"`},
		{`"kind":"error"`, `"kind":"accepting"`, `has "accepting": false`},
		{`"kind":"error"`, `"kind":"error","rank":0`, `cannot have a rank`},
		{`{"id":0,"kind"`, `{"id":1,"kind"`, `ranked state 0 has the id 1`},
		{`{"id":0,"kind"`, `{},{"id":0,"kind"`, `5 states are ranked, but the DFA has 4`},
		{`{"id":0,"accepting"`, `{"id":7,"accepting"`, `state 0 of the DFA has the id 7`},
		{`"to":0`, `"to":4`, `an edge to 4`},
		{`"initial":0`, `"initial":-1`, `the initial state is -1`},
		{`["b","a"]`, `["b","b"]`, `listed twice`},
		{`["b","a"]`, `["b",""]`, `cannot be the name`},
		{`"parmod.dfa","version":1`, `"parmod.dfa","version":99`, `newer ParMod`},
	} {
		_, err := formats.ReadRanks("ranks", bytes.Replace(good, []byte(c.old), []byte(c.new), 1))
		if fault.Status(err) != fault.StatusBadInput || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: got %v, want %s", c.new, err, c.want)
		}
	}
}
