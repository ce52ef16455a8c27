package main

import (
	"encoding/json"
	"os"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/logic/dfa"
	"parmod/internal/logic/requirement"
)

// runList does for a list of requirements what a mode does for a formula.
func runList(c *cli.Context, list *requirement.List) (write func() error, err error) {
	notes(c, list.Notes)
	for _, flag := range []string{"equivalent", "witness", "rename"} {
		if c.IsSet(flag) {
			return nil, fault.BadInput("--%s is for a formula in symbols, and this is a list of requirements", flag)
		}
	}
	doc, err := list.Compile(c.Int("max-states"))
	if err != nil {
		return nil, err
	}
	if c.IsSet("check") {
		return checkList(c, list, doc.Monitors)
	}
	notes(c, list.Conflicts())
	switch to := c.String("to"); to {
	case "json":
		return func() error { return doc.Write(os.Stdout) }, nil
	case "stats":
		d, err := dfa.FromDocument(doc)
		stats := func() error {
			return json.NewEncoder(os.Stdout).Encode(struct {
				dfa.Stats
				Requirements int `json:"requirements"`
				MonitorNodes int `json:"monitor_nodes"`
				Inputs       int `json:"inputs"`
			}{d.Stats(), len(list.Requirements), len(doc.Monitors.Nodes), doc.Monitors.Inputs()})
		}
		return stats, err
	default:
		return nil, fault.BadInput("requirements have monitors, which --to %s cannot hold", to).WithHint("tpc --to dot draws their phases")
	}
}
