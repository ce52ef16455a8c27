package formats_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"parmod/formats"
)

// edgesText is a document of version 1, which every release must read.
const edgesText = `{"format":"parmod.edges","version":1,"episodes":4,"successes":2.5,"phases":[{"rank":0,"steps":512}],"ranks":
{"format":"parmod.ranks","version":1,"n":1,"dfa":
{"format":"parmod.dfa","version":1,"formula":"F a","propositions":["a"],"initial":0,"states":[
{"id":0,"accepting":false,"edges":[{"to":0,"guard":"!a"},{"to":1,"guard":"a"}]},
{"id":1,"accepting":true,"edges":[{"to":1,"guard":"true"}]}]},
"states":[
{"id":0,"kind":"phase","distance":1,"rank":0},
{"id":1,"kind":"accepting"}]},
"states":[
{"id":0,"entered":4,"mean_steps":9,"terminated":0.5,"timeout":1},
{"id":1,"entered":2.5,"mean_steps":0}],
"edges":[
{"from":0,"to":1,"taken":2.5,"succeeded":2.5,"mean_steps":7}]}
`

func TestEdgesComeBackAsTheyWereAndFitTheirSchema(t *testing.T) {
	doc, err := formats.ReadEdges("edges", []byte(edgesText))
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := doc.Write(&out); err != nil || out.String() != edgesText {
		t.Errorf("got %v:\n%s", err, &out)
	}
	schema := jsonschema.NewCompiler().MustCompile("schema/edges.schema.json")
	for text, fits := range map[string]bool{edgesText: true, strings.Replace(edgesText, `"taken":2.5`, `"taken":0`, 1): false} {
		value, _ := jsonschema.UnmarshalJSON(strings.NewReader(text))
		if err := schema.Validate(value); (err == nil) != fits {
			t.Errorf("the schema gives %v for\n%s", err, text)
		}
	}
}

func TestWrongEdgesAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{`"successes":2.5`, `"successes":5`, `5 "successes" in 4 "episodes"`},
		{`"rank":0,"steps"`, `"rank":1,"steps"`, `a "rank" from 0 to 0`},
		{`"n":1`, `"n":0`, `"n" is 0`},
		{`"id":1,"entered"`, `"id":2,"entered"`, "the states are 0 to 1"},
		{`"id":1,"entered"`, `"id":0,"entered"`, "state 0 is measured twice"},
		{`"entered":4,`, ``, `needs "entered"`},
		{`"timeout":1`, `"timeout":4`, "4.5 failures, but was entered 4 times"},
		{`"from":0`, `"from":-1`, "leaves state -1"},
		{`"from":0,"to":1`, `"from":1,"to":0`, "no edge from 1 to 0"},
		{`"from":0`, `"from":1`, "to itself"},
		{`"mean_steps":7}`, `"mean_steps":7},{"from":0,"to":1,"taken":1}`, "from 0 to 1 is measured twice"},
		{`"mean_steps":7`, `"mean_steps":1e300`, "figures from 0 to"},
		{`"succeeded":2.5`, `"succeeded":3`, "succeeded 3 times, but was taken 2.5"},
	} {
		if _, err := formats.ReadEdges("edges", []byte(strings.Replace(edgesText, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s gives %v, not %q", c[1], err, c[2])
		}
	}
}
