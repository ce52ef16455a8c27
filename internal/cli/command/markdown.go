package command

import (
	"fmt"
	"strings"
)

// markdown returns a tool's page as a section of a manual, with a table for each group of flags.
func markdown(tool *page) string {
	told := map[string]bool{}
	out := markdownSection("##", tool.name, tool, told)
	for _, sub := range tool.commands {
		out += "\n" + markdownSection("###", tool.name+" "+sub.name, sub, told)
	}
	return out
}

// markdownSection only names the flags whose rows have been told already, and adds the others to those.
func markdownSection(level, title string, p *page, told map[string]bool) string {
	escape := strings.NewReplacer("|", `\|`, "*", `\*`, "<", `\<`, "[", `\[`).Replace
	var out strings.Builder
	text := strings.TrimSpace(sentence(p.summary) + ".\n" + p.description)
	fmt.Fprintf(&out, "%s %s\n\n%s\n\n```\n%s\n```\n", level, title, escape(text), p.synopsis)
	var again []string
	for _, group := range grouped(p.options) {
		rows := ""
		for _, o := range group {
			meaning := o.help
			if o.byDefault != "" {
				meaning += " (default: " + o.byDefault + ")"
			}
			if row := fmt.Sprintf("| `%s` | %s |\n", o.spelling(), escape(meaning)); told[row] {
				again = append(again, "`"+strings.TrimSuffix(strings.Fields(o.spelling())[0], ",")+"`")
			} else {
				rows, told[row] = rows+row, true
			}
		}
		if heading := group[0].group; heading != "" && rows != "" {
			fmt.Fprintf(&out, "\n%s# %s\n", level, heading)
		}
		if rows != "" {
			out.WriteString("\n| flag | meaning |\n| --- | --- |\n" + rows)
		}
	}
	if len(again) > 0 {
		fmt.Fprintf(&out, "\nAs above: %s.\n", strings.Join(again, ", "))
	}
	if example := p.exampleLines(); example != "" {
		fmt.Fprintf(&out, "\nExample:\n\n```sh\n%s\n```\n", example)
	}
	return out.String()
}
