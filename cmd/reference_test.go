package cmd

import (
	"bytes"
	"os"
	"testing"

	"parmod/internal/testutil/testtools"
	"parmod/internal/train/traintest"
)

const referenceHead = `# Flags

Every flag of the five tools. Most of parmod-train's settings have defaults that depend on the environment and the
learner; a run's ` + "`config.json`" + ` lists the values that it used.

<!-- Generated from each tool's --generate markdown. To update it: go test ./cmd -regenerate -->
`

func TestTheReferenceOfFlagsIsWhatTheToolsGenerate(t *testing.T) {
	const path = "../docs/reference/flags.md"
	want, sh := []byte(referenceHead), testtools.NewShell(t)
	for _, tool := range tools {
		want = append(append(want, '\n'), sh.Run(tool+" --generate markdown")...)
	}
	if *regenerate {
		if err := os.WriteFile(path, want, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if got := traintest.Must(os.ReadFile(path)); !bytes.Equal(bytes.ReplaceAll(got, []byte("\r"), nil), want) {
		t.Errorf("%s is out of date; -regenerate writes it", path)
	}
}
