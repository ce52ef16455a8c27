// Command tpc sorts the states of a DFA into the phases of its task.
package main

import (
	"fmt"
	"io"
	"os"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/cli/limit"
	"parmod/internal/logic/exchange"
	"parmod/internal/logic/phase"
)

var writers = map[string]func(io.Writer, *formats.Ranks) error{
	"json":  func(w io.Writer, ranks *formats.Ranks) error { return ranks.Write(w) },
	"table": phase.WriteTable,
	"dot":   exchange.WritePhaseDOT,
}

func main() {
	os.Exit(command.Main(&cli.App{
		Name:      "tpc",
		Usage:     "sort the states of a DFA into the phases of its task",
		UsageText: "tpc [-n N] [options] [FILE]",
		Description: "Ranks each state by its distance to acceptance. The DFA may be the JSON of ltlf2dfa,\n" +
			"deterministic HOA, the DOT of LTLf2DFA, the text that MONA prints, or a reward machine.\n" +
			"Given the output of parmod-eval edges, it ranks by the costs that were measured.",
		Flags: append([]cli.Flag{
			command.OptionalCount("n", 1, "make `N` ranks", "chosen to leave none empty"),
			&cli.StringFlag{Name: "to", Value: "json", Usage: "write this `FORMAT`: json, table or dot"},
			&cli.StringFlag{Name: "distance", Value: "mean", DefaultText: "mean; goals with F[n..m] or G[n..m]; measured for edges",
				Usage: "measure by this `RULE`: mean (of all simple paths), shortest, goals or measured"},
			&cli.StringFlag{Name: "rename", Usage: "give propositions other names, from a `LIST` such as f=coffee,g=office"},
			&cli.StringFlag{Name: "words", Usage: "read HOA over this `KIND` of words: finite or infinite", DefaultText: "told from the file"},
			&cli.BoolFlag{Name: "exclusive", Usage: "ignore edges that need two propositions at once", DisableDefaultText: true},
			command.OptionalCount("reward-n", 1, "take rewards from `N` ranks, whatever -n is", "as -n"),
			command.OptionalCount("random", 0, "deal states to phases at random with this `SEED`, and keep the true ranks for rewards", "off"),
			command.CountFlag("work", phase.DefaultWork, 1, "estimate distances past so many `STEPS` of counting paths through cycles"),
			command.CountFlag("seed", 0, 0, "make that estimate with this `SEED`"),
		}, limit.Flags()...),
		Action: run,
	}, "ltlf2dfa task.ltlf | tpc -n 6 | parmod-train | parmod-eval"))
}

func run(c *cli.Context) error {
	to, err := command.Choice(c, "to", "json", "table", "dot")
	if err != nil {
		return err
	}
	distance, err := command.Choice(c, "distance", "mean", "shortest", "goals", "measured")
	if err != nil {
		return err
	}
	if _, err := command.Choice(c, "words", "finite", "infinite"); err != nil && c.IsSet("words") {
		return err
	}
	options := phase.Options{
		N: max(c.Int("n"), 0), RewardN: max(c.Int("reward-n"), 0),
		Shortest: distance == "shortest", Goals: distance == "goals", Exclusive: c.Bool("exclusive"),
		Work: c.Int("work"), Seed: c.Uint64("seed"),
	}
	if c.IsSet("random") {
		options.Random = new(c.Uint64("random"))
	}
	name, data, err := command.Input(c)
	if err != nil {
		return err
	}
	ranks, err := limit.Run(c, func() (*formats.Ranks, error) { return classify(c, name, data, options) })
	if err != nil {
		return err
	}
	if !c.IsSet("n") {
		command.Note(c, "chose -n %d", ranks.N)
	}
	for _, note := range phase.Notes(ranks) {
		command.Note(c, "%s", note)
	}
	return writers[to](os.Stdout, ranks)
}

func classify(c *cli.Context, name string, data []byte, options phase.Options) (*formats.Ranks, error) {
	doc, measured, err := read(c, name, data)
	if err != nil {
		return nil, err
	}
	if c.IsSet("rename") {
		if err := exchange.Rename(doc, c.String("rename")); err != nil {
			return nil, err
		}
	}
	byCost := c.String("distance") == "measured" || !c.IsSet("distance") && measured != nil
	if !c.IsSet("distance") || byCost {
		options.Goals = phase.HasBounds(doc)
	}
	var ranks *formats.Ranks
	switch {
	case byCost && measured == nil:
		return nil, fault.BadInput("%s: --distance measured needs measured edges, but this is an automaton", name).
			WithHint("train on it first, and then: parmod-eval edges DIR | tpc")
	case byCost:
		ranks, err = options.ClassifyMeasured(doc, measured)
	default:
		ranks, err = options.Classify(doc)
	}
	if err == nil && measured != nil {
		ranks, err = phase.UnderRule(ranks, measured.Ranks.Rule)
	} else if err == nil && doc.Monitors != nil {
		ranks, err = phase.UnderRule(ranks, formats.Rule{Accept: formats.AcceptEnd})
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return ranks, nil
}

// read returns an automaton, and its measured edges if the input has them.
func read(c *cli.Context, name string, data []byte) (*formats.DFA, *formats.Edges, error) {
	doc, note, err := exchange.ReadOver(exchange.Words(c.String("words")), name, data)
	if note != "" {
		command.Note(c, "%s is %s", name, note)
	}
	if err == nil || c.IsSet("words") || formats.Detect(data) != formats.EdgesFormat {
		return doc, nil, err
	}
	measured, err := formats.ReadEdges(name, data)
	if err != nil {
		return nil, nil, err
	}
	return phase.TaskOf(measured), measured, nil
}
