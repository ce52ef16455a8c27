package command

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

const (
	indent         = "   "
	exampleHeading = "\nEXAMPLE:\n" + indent
)

// WithExample ends the help of a subcommand with a pipeline.
func WithExample(example string, sub *cli.Command) *cli.Command {
	sub.CustomHelpTemplate = cli.CommandHelpTemplate + exampleHeading + example + "\n"
	return sub
}

var generators = map[string]func(*page) string{"man": man, "markdown": markdown, "bash": bash, "zsh": zsh, "fish": fish}

// addGenerate gives a tool the flag that prints its man page or its completions for a shell. Those
// go by the name that the tool was started under, so that it can be installed under another.
func addGenerate(app *cli.App) {
	app.Flags = append(app.Flags, &cli.StringFlag{Name: "generate", Usage: "print the manual, or completions for a shell, in this `FORMAT`: man, markdown, bash, zsh or fish"})
	action := app.Action
	app.Action = func(c *cli.Context) error {
		if !c.IsSet("generate") {
			return action(c)
		}
		format, err := Choice(c, "generate", "man", "markdown", "bash", "zsh", "fish")
		if err != nil {
			return err
		}
		tool := newPage(c.Command, app.CustomAppHelpTemplate)
		tool.name = strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe")
		tool.synopsis = strings.Replace(tool.synopsis, app.Name, tool.name, 1)
		_, err = io.WriteString(os.Stdout, generators[format](tool))
		return err
	}
}

// A page is what the help says of a tool or of one of its subcommands.
type page struct {
	name, summary, synopsis, description, example string

	options  []option
	commands []*page
}

// An option is what the help says of a flag.
type option struct {
	names     []string // with their dashes
	value     string   // the word that stands for its value; empty for a switch
	help      string
	byDefault string
	group     string
	choices   []string
}

func newPage(c *cli.Command, helpTemplate string) *page {
	p := &page{name: c.Name, summary: c.Usage, synopsis: c.UsageText, description: c.Description}
	_, p.example, _ = strings.Cut(helpTemplate, exampleHeading)
	flags := c.VisibleFlags()
	if !slices.Contains(flags, cli.HelpFlag) {
		flags = append(flags, cli.HelpFlag)
	}
	for _, f := range flags {
		p.options = append(p.options, newOption(f))
	}
	for _, sub := range c.VisibleCommands() {
		p.commands = append(p.commands, newPage(sub, sub.CustomHelpTemplate))
	}
	return p
}

// exampleLines returns the example without the indent that it has in the help.
func (p *page) exampleLines() string {
	return strings.TrimSpace(strings.ReplaceAll(p.example, "\n"+indent, "\n"))
}

func newOption(f cli.Flag) (o option) {
	for _, name := range f.Names() {
		o.names = append(o.names, strings.Repeat("-", min(len(name), 2))+name)
	}
	doc := f.(cli.DocGenerationFlag) // as all of cli's flags are
	o.help, o.group = strings.ReplaceAll(doc.GetUsage(), "`", ""), f.(cli.CategorizableFlag).GetCategory()
	if !doc.TakesValue() {
		return o
	}
	o.value, o.byDefault = "VALUE", doc.GetDefaultText()
	if named, ok := f.(*ValueFlag); ok {
		o.value = named.ValueName
	} else if parts := strings.Split(doc.GetUsage(), "`"); len(parts) > 2 {
		o.value = parts[1]
	}
	// Help that ends in a list of words, as in "FORMAT: gif (animated), png or svg", gives the choices.
	plain := regexp.MustCompile(` \(.*?\)`).ReplaceAllString(o.help, "")
	if list := regexp.MustCompile(`: (\w+(, \w+)*(,| or) \w+)$`).FindStringSubmatch(plain); list != nil {
		o.choices = strings.Fields(strings.NewReplacer(",", "", " or ", " ").Replace(list[1]))
	}
	return o
}

// man returns a tool's page in roff, with the macros of man(7).
func man(tool *page) string {
	var out strings.Builder
	fmt.Fprintf(&out, ".TH %s 1 \"\" \"ParMod %s\" \"ParMod manual\"\n.nh\n.ad l\n.SH NAME\n%s \\- %s\n",
		roff(strings.ToUpper(tool.name)), Version, roff(tool.name), roff(tool.summary))
	out.WriteString(".SH SYNOPSIS\n" + roff(tool.synopsis) + "\n")
	for _, sub := range tool.commands {
		out.WriteString(".br\n" + roff(sub.synopsis) + "\n")
	}
	if tool.description != "" {
		out.WriteString(".SH DESCRIPTION\n" + roff(tool.description) + "\n")
	}
	out.WriteString(".SH OPTIONS\n" + manOptions(tool.options))
	if len(tool.commands) > 0 {
		out.WriteString(".SH COMMANDS\n")
	}
	for _, sub := range tool.commands {
		fmt.Fprintf(&out, ".SS %s\n%s\n%s.PP\nExample:\n.PP\n%s",
			roff(sub.name), roff(sentence(sub.summary)+".\n"+sub.description), manOptions(sub.options), manExample(sub))
	}
	out.WriteString(`.SH EXIT STATUS
0 done; 1 failure; 2 bad usage or bad input; 3 the goal was missed, though results were written;
130 and 143 after SIGINT and SIGTERM.
.SH EXAMPLE
` + manExample(tool) + `.SH SEE ALSO
ltlf2dfa(1), tpc(1), parmod\-train(1), parmod\-eval(1), envsim(1)
`)
	return out.String()
}

func manExample(p *page) string { return ".nf\n" + roff(p.exampleLines()) + "\n.fi\n" }

func manOptions(options []option) string {
	var out strings.Builder
	for _, group := range grouped(options) {
		if heading := group[0].group; heading != "" {
			out.WriteString(".SS " + roff(heading) + "\n")
		}
		for _, o := range group {
			head, help := `\fB`+roff(strings.Join(o.names, ", "))+`\fR`, sentence(o.help)+"."
			if o.value != "" {
				head += ` \fI` + roff(o.value) + `\fR`
			}
			if o.byDefault != "" {
				help += " Default: " + o.byDefault + "."
			}
			out.WriteString(".TP\n" + head + "\n" + roff(help) + "\n")
		}
	}
	return out.String()
}

// grouped returns the options that have no group, and then those of each group in the order of its first.
func grouped(options []option) [][]option {
	headings, groups := []string{""}, [][]option{nil}
	for _, o := range options {
		if !slices.Contains(headings, o.group) {
			headings, groups = append(headings, o.group), append(groups, nil)
		}
		at := slices.Index(headings, o.group)
		groups[at] = append(groups[at], o)
	}
	return slices.DeleteFunc(groups, func(group []option) bool { return group == nil })
}

// spelling returns how an option is written, as in "--output, -o DIR".
func (o option) spelling() string {
	return strings.TrimSpace(strings.Join(o.names, ", ") + " " + o.value)
}

func sentence(s string) string {
	first := min(len(s), 1)
	return strings.ToUpper(s[:first]) + s[first:]
}

// roff escapes text, so that no line is taken for a request and a command can be copied as shown.
func roff(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n.", "\n\\&.").Replace("\n" + strings.TrimSpace(text))[1:]
}
