package command

import (
	"fmt"
	"slices"
	"strings"
)

// Completions are static scripts. They offer subcommands, flags and a flag's choices, and otherwise
// files. A subcommand counts only as the first argument, as it does for the tools.

// takesPath reports whether an option's value may be the name of a file or a folder.
func (o option) takesPath() bool {
	return slices.Contains([]string{"FILE", "DIR", "SCENE", "OTHER", "COMMAND"}, o.value)
}

func (p *page) commandNames() (names []string) {
	for _, sub := range p.commands {
		names = append(names, sub.name)
	}
	return names
}

// quote quotes text for any of the three shells.
func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// cases returns the branches of a shell's case on the first argument: one for each subcommand, and
// the last for the tool itself.
func cases(tool *page, body func(*page) string) string {
	var out strings.Builder
	for _, sub := range tool.commands {
		fmt.Fprintf(&out, "\t%s)\n%s\t\t;;\n", sub.name, body(sub))
	}
	return out.String() + "\t*)\n" + body(tool) + "\t\t;;\n"
}

func bash(tool *page) string {
	branches := cases(tool, func(p *page) string {
		var flags []string
		var values strings.Builder
		for _, o := range p.options {
			if flags = append(flags, o.names...); o.choices != nil {
				fmt.Fprintf(&values, "\t\t%s) words=%s ;;\n", strings.Join(o.names, " | "), quote(strings.Join(o.choices, " ")))
			}
		}
		return fmt.Sprintf("\t\tcase $3 in\n%s\t\t*) [[ $2 == -* ]] && words=%s ;;\n\t\tesac\n", &values, quote(strings.Join(flags, " ")))
	})
	return fmt.Sprintf(`_%[1]s() {
	local words='' word IFS=$' \n'
	case ${COMP_WORDS[1]} in
%[2]s	esac
	COMPREPLY=()
	if [[ $COMP_CWORD == 1 && $2 != -* ]]; then
		words=%[3]s
		while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$2")
		compopt -o filenames 2>/dev/null || true
	fi
	for word in $(compgen -W "$words" -- "$2"); do COMPREPLY+=("$word"); done
}
complete -o default -F _%[1]s %[1]s
`, tool.name, branches, quote(strings.Join(tool.commandNames(), " ")))
}

func zsh(tool *page) string {
	escape := strings.NewReplacer("[", `\[`, "]", `\]`)
	branches := cases(tool, func(p *page) string {
		out := "\t\t_arguments"
		if p != tool {
			out = "\t\tshift words && ((CURRENT--))\n" + out
		}
		for _, o := range p.options {
			value := ""
			switch {
			case o.choices != nil:
				value = fmt.Sprintf(":%s:(%s)", o.value, strings.Join(o.choices, " "))
			case o.takesPath():
				value = ":" + o.value + ":_files"
			case o.value != "":
				value = ":" + o.value + ": "
			}
			for _, name := range o.names {
				out += " \\\n\t\t\t" + quote(name+"["+escape.Replace(o.help)+"]"+value)
			}
		}
		if p.commands != nil {
			out += " \\\n\t\t\t" + quote("1:command:{compadd "+strings.Join(p.commandNames(), " ")+"; _files}")
		}
		return out + " \\\n\t\t\t'*:file:_files'\n"
	})
	return fmt.Sprintf("#compdef %[1]s\n\n_%[1]s() {\n\tcase ${words[1,CURRENT-1][2]} in\n%[2]s\tesac\n}\n\n_%[1]s \"$@\"\n", tool.name, branches)
}

func fish(tool *page) string {
	var out strings.Builder
	for _, p := range append([]*page{tool}, tool.commands...) {
		head := "complete -c " + tool.name
		if p != tool {
			fmt.Fprintf(&out, "%s -n 'test (count (commandline -opc)) = 1' -a %s -d %s\n", head, p.name, quote(p.summary))
			head += " -n " + quote("__fish_seen_subcommand_from "+p.name)
		} else if tool.commands != nil {
			head += " -n " + quote("not __fish_seen_subcommand_from "+strings.Join(tool.commandNames(), " "))
		}
		for _, o := range p.options {
			out.WriteString(head)
			for _, name := range o.names {
				if long, ok := strings.CutPrefix(name, "--"); ok {
					out.WriteString(" -l " + long)
				} else {
					out.WriteString(" -s " + name[1:])
				}
			}
			switch {
			case o.choices != nil:
				out.WriteString(" -x -a " + quote(strings.Join(o.choices, " ")))
			case o.takesPath():
				out.WriteString(" -r")
			case o.value != "":
				out.WriteString(" -x")
			}
			out.WriteString(" -d " + quote(o.help) + "\n")
		}
	}
	return out.String()
}
