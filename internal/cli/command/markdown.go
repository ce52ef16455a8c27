package command

import (
	"fmt"
	"strings"
)

// markdown returns a tool's page as a section of a manual, with a table for each group of flags.
func markdown(tool *page) string {
	out := markdownSection("##", tool.name, tool)
	for _, sub := range tool.commands {
		out += "\n" + markdownSection("###", tool.name+" "+sub.name, sub)
	}
	return out
}

func markdownSection(level, title string, p *page) string {
	escape := strings.NewReplacer("|", `\|`, "*", `\*`, "<", `\<`, "[", `\[`).Replace
	var out strings.Builder
	text := strings.TrimSpace(sentence(p.summary) + ".\n" + p.description)
	fmt.Fprintf(&out, "%s %s\n\n%s\n\n```\n%s\n```\n", level, title, escape(text), p.synopsis)
	for _, group := range grouped(p.options) {
		if heading := group[0].group; heading != "" {
			fmt.Fprintf(&out, "\n%s# %s\n", level, heading)
		}
		out.WriteString("\n| flag | meaning |\n| --- | --- |\n")
		for _, o := range group {
			meaning := o.help
			if o.byDefault != "" {
				meaning += " (default: " + o.byDefault + ")"
			}
			fmt.Fprintf(&out, "| `%s` | %s |\n", o.spelling(), escape(meaning))
		}
	}
	if example := p.exampleLines(); example != "" {
		fmt.Fprintf(&out, "\nExample:\n\n```sh\n%s\n```\n", example)
	}
	return out.String()
}
