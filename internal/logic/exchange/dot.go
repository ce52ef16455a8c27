package exchange

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"

	"parmod/internal/base/fault"
	"parmod/internal/logic/ltlf"
)

// A dotGraph is the nodes and edges of a DOT file, with their attributes.
type dotGraph struct {
	nodes map[string]attributes
	edges []dotEdge
}

type attributes map[string]string

type dotEdge struct{ from, to, label string }

// readDOT reads a drawing of an automaton, as LTLf2DFA and ParMod write them. An accepting state
// has a double outline, the initial one has an arrow from a node without one, and the label of an
// edge is its guard.
func readDOT(r *reader, src string) error {
	file, err := dot.ParseString(src)
	if err != nil {
		return fault.BadInput("bad DOT: %.200s", strings.Join(strings.Fields(err.Error()), " "))
	}
	if len(file.Graphs) != 1 {
		return fault.BadInput("expected one graph, but there are %d", len(file.Graphs))
	}
	g := dotGraph{nodes: map[string]attributes{}}
	if err := g.add(file.Graphs[0].Stmts, attributes{}); err != nil {
		return fault.BadInput("%w", err)
	}
	parser, starts := ltlf.NewGuardParser(ltlf.Default, nil), 0
	state := func(name string) int {
		q, node := r.id(name), g.nodes[name]
		r.SetAccepting(q, node["shape"] == "doublecircle" || node["peripheries"] == "2")
		return q
	}
	for _, e := range g.edges {
		if g.nodes[e.from].isUnseen() {
			r.initial, starts = state(e.to), starts+1
			continue
		}
		guard, err := parser.Parse(fmt.Sprintf("the label from %s to %s", e.from, e.to), e.label)
		if err != nil {
			return err
		}
		r.AddEdge(state(e.from), state(e.to), r.Guard(guard))
	}
	if starts != 1 {
		return fault.BadInput("expected one initial state, but there are %d", starts).
			WithHint(`mark it as in: init [shape=plaintext, label=""]; init -> 1`)
	}
	// LTLf2DFA leaves out the edge of MONA's state 0, though other states may lead back to that.
	leavesZero := slices.ContainsFunc(g.edges, func(e dotEdge) bool { return e.from == "0" })
	if q, ok := r.ids["0"]; ok && file.Graphs[0].ID == "MONA_DFA" && !leavesZero {
		r.AddEdge(q, r.initial, r.Guard(ltlf.New(ltlf.True)))
	}
	r.props, r.Partial = parser.Props(), true
	return nil
}

func (a attributes) isUnseen() bool {
	return a["style"] == "invis" || a["shape"] == "plaintext" || a["shape"] == "point" || a["shape"] == "none"
}

func (a attributes) set(list []*ast.Attr) attributes {
	for _, attr := range list {
		a[unquoteDOT(attr.Key)] = unquoteDOT(attr.Val)
	}
	return a
}

// node returns the name of a vertex. As in Graphviz, the defaults apply only at its first mention.
func (g *dotGraph) node(v ast.Vertex, defaults attributes) (string, error) {
	node, ok := v.(*ast.Node)
	if !ok {
		return "", errors.New("an edge must join two single states")
	}
	name := unquoteDOT(node.ID)
	if g.nodes[name] == nil {
		g.nodes[name] = maps.Clone(defaults)
	}
	return name, nil
}

func (g *dotGraph) add(statements []ast.Stmt, defaults attributes) (err error) {
	for _, statement := range statements {
		switch s := statement.(type) {
		case *ast.AttrStmt:
			if s.Kind == ast.NodeKind {
				defaults.set(s.Attrs)
			}
		case *ast.NodeStmt:
			var name string
			name, err = g.node(s.Node, defaults)
			g.nodes[name].set(s.Attrs)
		case *ast.Subgraph:
			err = g.add(s.Stmts, maps.Clone(defaults))
		case *ast.EdgeStmt:
			err = g.addEdges(s, defaults)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *dotGraph) addEdges(s *ast.EdgeStmt, defaults attributes) error {
	label := attributes{}.set(s.Attrs)["label"]
	from, err := g.node(s.From, defaults)
	for e := s.To; e != nil && err == nil; e = e.To {
		var to string
		to, err = g.node(e.Vertex, defaults)
		g.edges, from = append(g.edges, dotEdge{from, to, label}), to
	}
	return err
}

var (
	dotEscaper   = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "& ", "& ", "&", "&amp;")
	dotUnescaper = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\n`, " ", "\\\n", "", "&amp;", "&")
)

// quoteDOT returns a label that Graphviz shows as it is, with no escape or entity acted on.
func quoteDOT(label string) string { return `"` + dotEscaper.Replace(label) + `"` }

func unquoteDOT(id string) string {
	if len(id) < 2 || id[0] != '"' {
		return id
	}
	return dotUnescaper.Replace(id[1 : len(id)-1])
}
