package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/base/whole"
	"parmod/internal/cli/command"
	"parmod/internal/report"
)

var tableWriters = map[string]func(*report.Report, io.Writer) error{
	"table": (*report.Report).WriteTable, "markdown": (*report.Report).WriteMarkdown, "csv": (*report.Report).WriteCSV,
	"latex": (*report.Report).WriteLaTeX,
}

var plotters = map[string]func(report.Figure) ([]byte, error){".svg": report.Figure.SVG, ".png": report.Figure.PNG, ".pdf": report.Figure.PDF}

func reportCommand() *cli.Command {
	return command.WithExample("parmod-eval report runs --plot curves.svg --html report.html --to csv | column -ts,", &cli.Command{
		Name:      "report",
		Usage:     "compare runs in a table, in plots or on a web page",
		UsageText: "parmod-eval report DIR... [--to FORMAT] [--plot FILE] [--html FILE] [options]",
		Description: "Reads the runs in and below each DIR, and groups those that differ only by seed. A figure is a\n" +
			"median with the range of the seeds or, from six seeds on, a 95% interval. An unsolved seed counts as never.",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "to", Value: "table", Usage: "print this `FORMAT`: table, markdown, csv or latex"},
			&cli.StringFlag{Name: "plot", Usage: "draw learning curves in `FILE`, which ends in .svg, .png or .pdf"},
			&cli.StringFlag{Name: "html", Usage: "write the whole report to `FILE`, as one web page"},
			&cli.StringFlag{Name: "show", Value: "progress", Usage: "plot this `FIGURE`: progress, success or return"},
			&cli.StringFlag{Name: "against", Value: "both", Usage: "plot against this `COST`: time, steps or both"},
			&cli.StringFlag{Name: "names", Usage: "call each task after the .ltlf file in `DIR` that has its formula"},
			&cli.StringSliceFlag{Name: "ignore", Usage: "group runs even if they differ in this `SETTING`"},
			&cli.BoolFlag{Name: "by-map", Usage: "keep apart Waterworld maps that differ only in their balls", DisableDefaultText: true},
			&cli.BoolFlag{Name: "by-folder", Usage: "keep apart, and label, runs by the folder that theirs is in", DisableDefaultText: true},
			&cli.BoolFlag{Name: "linear", Usage: "plot the cost on a linear axis", DisableDefaultText: true},
		}, retestFlags()...),
		Action: reportAction,
	})
}

func reportAction(c *cli.Context) error {
	to, err := command.Choice(c, "to", "table", "markdown", "csv", "latex")
	if err != nil {
		return err
	}
	figure, err := chooseAxes(c)
	if err != nil {
		return err
	}
	plot := plotters[strings.ToLower(filepath.Ext(c.String("plot")))]
	if c.IsSet("plot") && plot == nil {
		return fault.BadInput("--plot is %q; it must end in .svg, .png or .pdf", c.String("plot"))
	}
	if figure.Report, err = gather(c); err != nil {
		return err
	}
	for _, note := range figure.Notes() {
		command.Note(c, "%s", note)
	}
	noteIdle(c, "show", "--plot or --html", c.IsSet("plot") || c.IsSet("html"))
	noteIdle(c, "against", "--plot", c.IsSet("plot"))
	noteIdle(c, "linear", "--plot or --html", c.IsSet("plot") || c.IsSet("html"))
	if err := draw(c, figure, plot); err != nil {
		return err
	}
	return tableWriters[to](figure.Report, os.Stdout)
}

func chooseAxes(c *cli.Context) (figure report.Figure, err error) {
	show, err := command.Choice(c, "show", "progress", "success", "return")
	if err != nil {
		return figure, err
	}
	against, err := command.Choice(c, "against", "time", "steps", "both")
	figure.Linear = c.Bool("linear")
	figure.Gain = report.Gains[slices.IndexFunc(report.Gains, func(a report.Axis) bool { return a.Name == show })]
	figure.Costs = slices.DeleteFunc(slices.Clone(report.Costs), func(a report.Axis) bool { return against != "both" && a.Name != against })
	return figure, err
}

func gather(c *cli.Context) (_ *report.Report, err error) {
	if !c.Args().Present() {
		return nil, fault.BadInput("report needs the folders of some runs").WithHint("see parmod-eval report --help")
	}
	options := report.Options{ByMap: c.Bool("by-map"), ByFolder: c.Bool("by-folder")}
	for _, flag := range c.StringSlice("ignore") {
		options.Ignore = append(options.Ignore, strings.Split(strings.ReplaceAll(flag, "-", "_"), ",")...)
	}
	if c.IsSet("names") {
		if options.Names, err = report.ReadNames(c.String("names")); err != nil {
			return nil, err
		}
	}
	runs, err := report.Load(c.Args().Slice())
	if err != nil {
		return nil, err
	}
	noteIdle(c, "by-map", "runs in Waterworld", slices.ContainsFunc(runs, func(r *report.Run) bool { return r.World == "waterworld" }))
	noteIdle(c, "names", "a file that has the formula of some run", slices.ContainsFunc(runs, func(r *report.Run) bool { return options.Names[r.Formula] != "" }))
	return retested(c, runs, options)
}

// draw writes the figure to the files that --plot and --html name.
func draw(c *cli.Context, figure report.Figure, plot func(report.Figure) ([]byte, error)) error {
	var files []whole.File
	for _, flag := range []string{"plot", "html"} {
		path, form := c.String(flag), plot
		switch {
		case !c.IsSet(flag):
			continue
		case path == "-" || path == "":
			return fault.BadInput("--%s needs the name of a file, since stdout takes the table", flag)
		case len(files) > 0 && filepath.Clean(files[0].Path) == filepath.Clean(path):
			return fault.BadInput("the plot and the page would both go to %s", path)
		case flag == "html":
			form = report.Figure.HTML
		}
		data, err := form(figure)
		if err != nil {
			return err
		}
		files = append(files, whole.File{Path: path, Content: whole.Bytes(data)})
	}
	return whole.WriteAll(files...)
}
