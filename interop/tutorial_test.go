//go:build interop

package interop

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"parmod/internal/testutil/testfiles"
)

var codeBlock = regexp.MustCompile("(?s)```(sh|console)\n(.*?)```")

// An sh block must succeed. A console block must print what stands between its commands.
func TestTheTutorialRunsAsWritten(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(testfiles.Project(t, "docs/tutorial.md"))
	must(t, err)
	dir := t.TempDir()
	for _, block := range codeBlock.FindAllStringSubmatch(string(page), -1) {
		if block[1] == "sh" {
			shell(t, dir, block[2])
			continue
		}
		var script, want strings.Builder
		for line := range strings.Lines(block[2]) {
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				script.WriteString(command)
			} else {
				want.WriteString(line)
			}
		}
		if got := shell(t, dir, "{ "+script.String()+"} 2>&1 || true"); got != want.String() {
			t.Errorf("%sprints:\n%s", &script, got)
		}
	}
	shell(t, dir, "[ -s agent.gif ]")
}
