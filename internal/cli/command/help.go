package command

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// The help of a flag starts in one column, and is wrapped at another.
const helpColumn, helpWidth = 34, 110

// A Section is a heading of a short help, and the names of the flags below it.
type Section struct {
	Heading string
	Flags   []string
}

// WithShortHelp has a tool's --help list only the flags of the sections, and adds --help-all.
func WithShortHelp(sections []Section, app *cli.App) *cli.App {
	app.Flags = append(app.Flags, &cli.BoolFlag{Name: "help-all", Usage: "show every flag"})
	app.Metadata = map[string]any{"help": shortHelp{app, sections}}
	app.CustomAppHelpTemplate = "{{.Metadata.help}}" // it is put together only if it is asked for
	action := app.Action
	app.Action = func(c *cli.Context) error {
		if !c.Bool("help-all") {
			return action(c)
		}
		p := newPage(c.Command, app.CustomAppHelpTemplate)
		_, err := io.WriteString(os.Stdout, p.help(p.options)+exampleHeading+p.example)
		return err
	}
	return app
}

type shortHelp struct {
	app      *cli.App
	sections []Section
}

func (h shortHelp) String() string {
	a := h.app
	p := newPage(&cli.Command{Name: a.Name, Usage: a.Usage, UsageText: a.UsageText, Description: a.Description, Flags: a.Flags, Subcommands: a.Commands}, "")
	var listed []option
	for _, section := range h.sections {
		for _, name := range section.Flags {
			if at := slices.IndexFunc(p.options, func(o option) bool { return o.names[0] == "--"+name }); at >= 0 {
				p.options[at].group = section.Heading
				listed = append(listed, p.options[at])
			}
		}
	}
	return p.help(listed)
}

// help returns a page as text for a terminal, with some of its options and without its example.
func (p *page) help(options []option) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s - %s\n\nUSAGE:\n%s\n\n%s\n", p.name, p.summary, indent+p.synopsis, indent+strings.ReplaceAll(p.description, "\n", "\n"+indent))
	if len(p.commands) > 0 {
		out.WriteString("\nCOMMANDS:\n")
	}
	for _, sub := range p.commands {
		out.WriteString(helpEntry(sub.name, sub.summary))
	}
	for _, group := range grouped(options) {
		heading := strings.ToUpper(group[0].group)
		if heading == "" {
			heading = "OPTIONS"
		}
		out.WriteString("\n" + heading + ":\n")
		for _, o := range group {
			if o.byDefault != "" {
				o.help += " (default: " + o.byDefault + ")"
			}
			out.WriteString(helpEntry(o.spelling(), o.help))
		}
	}
	return out.String()
}

// helpEntry returns a name, and its wrapped help beside it.
func helpEntry(name, help string) string {
	done, line := "", fmt.Sprintf("%-*s ", helpColumn-2, indent+name)
	for word := range strings.FieldsSeq(help) {
		if len(line)+1+len(word) > helpWidth {
			done, line = done+line+"\n", strings.Repeat(" ", helpColumn-1)
		}
		line += " " + word
	}
	return done + line + "\n"
}
