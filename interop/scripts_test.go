//go:build interop

package interop

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"parmod/internal/testutil/testfiles"
	"parmod/internal/testutil/testtools"
)

// copyEnvironments puts the environments of the bridge's own tests in a folder.
func copyEnvironments(project, dir string) error {
	for _, name := range []string{"envs.py", "habits.py", "oddities.py"} {
		source, err := os.ReadFile(filepath.Join(project, "scripts/parmod-gym/tests", name))
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(dir, name), source, 0o666); err != nil {
			return err
		}
	}
	return nil
}

func TestScripts(t *testing.T) {
	params := testtools.ScriptsWithPath(t, "testdata/scripts", os.Getenv("PATH"))
	setup, project := params.Setup, testfiles.Project(t, ".")
	params.Setup = func(e *testscript.Env) error {
		if err := setup(e); err != nil {
			return err
		}
		return copyEnvironments(project, e.WorkDir)
	}
	testscript.Run(t, params)
}
