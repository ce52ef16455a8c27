package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/whole"
	"parmod/internal/cli/command"
	"parmod/internal/env/render"
	"parmod/internal/env/scene"
)

var pictureFormats = []string{"gif", "png", "svg"}

func renderCommand() *cli.Command {
	return command.WithExample("parmod-eval runs/task1 --trace t.jsonl && envsim render t.jsonl -o t.gif", &cli.Command{
		Name:        "render",
		Usage:       "draw the episodes of a trace",
		UsageText:   "envsim render [TRACE] [-o FILE] [options]",
		Description: "Draws a built-in world. For any other environment, or with --signals, it plots the signals over time.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the picture to `FILE`",
				DefaultText: "stdout or, on a terminal, a new file named after the trace"},
			&cli.StringFlag{Name: "to", Usage: "the `FORMAT`: gif (animated), png or svg", DefaultText: "as the file's name ends, or gif"},
			envFlag("the one that the trace carries"),
			command.OptionalCount("episode", 0, "draw the episode with the number `N`", "the first"),
			command.CountFlag("count", 1, 1, "play `N` episodes in turn, in a GIF"),
			command.OptionalCount("step", 0, "draw step `T`, in a still", "the last"),
			command.OptionalCount("width", 100, "the width in `PIXELS`", "480; 960 for png"),
			&cli.BoolFlag{Name: "signals", Usage: "plot the variables, actions, thresholds and deadlines over time", DefaultText: "if the trace has no scene"},
		},
		Action: renderTrace,
	})
}

func renderTrace(c *cli.Context) error {
	format, err := pictureFormat(c)
	if err != nil {
		return err
	}
	width, err := pictureWidth(c, format)
	if err != nil {
		return err
	}
	name, data, err := command.Input(c)
	if err != nil {
		return err
	}
	rows, err := formats.ReadTrace(name, data)
	if err != nil {
		return err
	}
	if c.Bool("signals") || !c.IsSet("signals") && !c.IsSet("env") && rows[0].Scene == nil {
		return plotTrace(c, name, rows, format)
	}
	picture, err := readPicture(c, name, rows)
	if err != nil {
		return err
	}
	switch format {
	case "gif":
		data, err = picture.GIF(width)
	case "png":
		data, err = picture.PNG(width, c.Int("step"))
	case "svg":
		data, err = picture.SVG(width, c.Int("step"))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return writePicture(c, name, format, data)
}

func pictureFormat(c *cli.Context) (format string, err error) {
	switch output := c.String("output"); {
	case c.IsSet("to"):
		if format, err = command.Choice(c, "to", pictureFormats...); err != nil {
			return "", err
		}
	case output == "" || output == "-":
		format = "gif"
	default:
		if format = strings.ToLower(strings.TrimPrefix(filepath.Ext(output), ".")); !slices.Contains(pictureFormats, format) {
			return "", fault.BadInput("cannot tell a format from the name %s", output).WithHint("end it in .gif, .png or .svg, or give --to")
		}
	}
	if format == "gif" && c.IsSet("step") {
		return "", fault.BadInput("--step picks a still, but a GIF shows every step").WithHint("write a png or an svg")
	}
	if format != "gif" && c.Int("count") > 1 {
		return "", fault.BadInput("a still shows one episode, but --count asks for %d", c.Int("count")).WithHint("write a gif")
	}
	return format, nil
}

func pictureWidth(c *cli.Context, format string) (int, error) {
	const widest = 4000
	switch width := c.Int("width"); {
	case width > widest:
		return 0, fault.BadInput("--width can be at most %d", widest)
	case width > 0:
		return width, nil
	case format == "png":
		return 960, nil
	}
	return 480, nil
}

// plotTrace draws the signals of an episode. Where no format is asked for, that is a PNG.
func plotTrace(c *cli.Context, name string, rows []formats.TraceRow, format string) error {
	if output := c.String("output"); !c.IsSet("to") && (output == "" || output == "-") {
		format = "png"
	}
	if format == "gif" || c.IsSet("step") || c.Int("count") > 1 {
		reason := name + " does not carry its scene, so only its signals can be drawn, and those"
		if c.Bool("signals") {
			reason = "--signals"
		}
		return fault.BadInput("%s make one still of a whole episode", reason).WithHint("write a png or an svg, or draw a built-in scene that --env names")
	}
	if rows[0].Variables == nil && (c.IsSet("env") || rows[0].Scene != nil) {
		s, err := readScene(c, name, rows)
		if err != nil {
			return err
		}
		rows[0].Variables = s.Spec().State
	}
	plot, err := render.NewPlot(rows, c.Int("episode"), nil)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	width, _ := pictureWidth(c, "png") // it has been checked
	data := plot.SVG(width)
	if format == "png" {
		if data, err = plot.PNG(width); err != nil {
			return err
		}
	}
	return writePicture(c, name, format, data)
}

func readScene(c *cli.Context, name string, rows []formats.TraceRow) (*scene.Scene, error) {
	switch {
	case c.IsSet("env"):
		return scene.Load(c.String("env"), nil)
	case rows[0].Scene != nil:
		return scene.Parse("the scene in "+name, rows[0].Scene)
	}
	return nil, fault.BadInput("%s does not carry its scene", name).WithHint("name a built-in one with --env")
}

func readPicture(c *cli.Context, name string, rows []formats.TraceRow) (*render.Picture, error) {
	s, err := readScene(c, name, rows)
	if err != nil {
		return nil, err
	}
	picture, err := render.New(s, rows, c.Int("episode"), c.Int("count"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return picture, nil
}

func writePicture(c *cli.Context, traceName, format string, data []byte) error {
	path := c.String("output")
	switch binaryToTerminal := format != "svg" && command.IsTerminal(os.Stdout); {
	case path == "" && binaryToTerminal:
		path = strings.TrimSuffix(filepath.Base(traceName), filepath.Ext(traceName)) + "." + format
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return fault.BadInput("a terminal cannot show a %s, and %s already exists", format, path).WithHint("name a file with -o")
		}
		command.Note(c, "writing %s", path)
	case path == "-" && binaryToTerminal:
		return fault.BadInput("a terminal cannot show a %s", format).WithHint("name a file with -o")
	case path == "" || path == "-":
		_, err := os.Stdout.Write(data)
		return err
	case command.SameFile(path, c.Args().First()):
		return fault.BadInput("%s is the trace itself", path).WithHint("name another file with -o")
	}
	return whole.Write(path, whole.Bytes(data))
}
