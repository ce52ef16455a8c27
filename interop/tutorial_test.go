//go:build interop

package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"parmod/internal/testutil/testfiles"
)

var (
	codeBlock = regexp.MustCompile("(?s)```(sh|console|python)\n(.*?)```")
	fileName  = regexp.MustCompile(`^# (\w+\.py)\n`)
)

// A page's blocks run in one shell, in an empty folder. An sh block must succeed. A console block
// must print what stands between its commands. A Python block that starts with a file's name is that file.
func TestTheGuidesRunAsWritten(t *testing.T) {
	t.Parallel()
	for name, result := range map[string]string{
		"tutorial.md": "controller", "how-to/own-environment.md": "policy.onnx",
		"how-to/troubleshooting.md": "trace.jsonl", "how-to/sweeps.md": "results.csv",
		"how-to/lasting-tasks.md": "balance.jsonl",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			page, err := os.ReadFile(testfiles.Project(t, "docs/"+name))
			must(t, err)
			dir := t.TempDir()
			var script, want strings.Builder
			for _, block := range codeBlock.FindAllStringSubmatch(string(page), -1) {
				switch kind, code := block[1], block[2]; kind {
				case "sh":
					fmt.Fprintf(&script, "{\n%s} >&2\n", code)
				case "console":
					commands, output := splitConsole(code)
					fmt.Fprintf(&script, "{\n%s} 2>&1 || true\n", commands)
					want.WriteString(output)
				case "python":
					if file := fileName.FindStringSubmatch(code); file != nil {
						must(t, os.WriteFile(filepath.Join(dir, file[1]), []byte(code), 0o600))
					}
				}
			}
			if got := shell(t, dir, script.String()+"[ -s "+result+" ]"); got != want.String() {
				t.Errorf("its console blocks print:\n%s\nnot:\n%s", got, &want)
			}
		})
	}
}

func splitConsole(block string) (commands, output string) {
	for line := range strings.Lines(block) {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			commands += command
		} else {
			output += line
		}
	}
	return commands, output
}
