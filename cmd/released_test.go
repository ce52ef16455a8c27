package cmd

import (
	"cmp"
	"flag"
	"fmt"
	"go/ast"
	"go/importer"
	"go/token"
	"go/types"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"parmod/internal/testutil/testtools"
	"parmod/internal/train/config"
	"parmod/internal/train/traintest"
)

var regenerate = flag.Bool("regenerate", false, "add what is new to the list of released names, and write the reference of flags")

var tools = []string{"ltlf2dfa", "tpc", "parmod-train", "parmod-eval", "envsim"}

func TestMain(m *testing.M) { testtools.Main(m) }

// Programs rely on each line of the list, so it only ever grows.
func TestReleasedNamesRemain(t *testing.T) {
	const list = "testdata/released.txt"
	names, sh := exported(t, "parmod/formats"), testtools.NewShell(t)
	for _, tool := range tools {
		names = append(names, flagsOf(sh, tool)...)
	}
	for _, s := range config.Settings {
		if s.Retired() { // it has left the help, but is still taken
			sh.Run("parmod-train --" + s.Flag() + "=0 --version")
			names = append(names, "parmod-train --"+s.Flag())
		}
	}
	released := strings.FieldsFunc(string(traintest.Must(os.ReadFile(list))), func(r rune) bool { return r == '\n' || r == '\r' })
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(released, names))))
	for _, name := range all {
		if !slices.Contains(names, name) {
			t.Errorf("gone or changed: %s", name)
		} else if !slices.Contains(released, name) && !*regenerate {
			t.Errorf("new, and for -regenerate to add: %s", name)
		}
	}
	if *regenerate {
		if err := os.WriteFile(list, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

var (
	helpCommands = regexp.MustCompile(`COMMANDS:\n((?: .*\n)*)`)
	helpFlags    = regexp.MustCompile(`(?m)^   (-[\w-]+)(?: [^\s,]+)?(?:, (-[\w-]+))?`)
)

// flagsOf lists the flags in the help of a command, and of the commands below it.
func flagsOf(sh *testtools.Shell, command string) (names []string) {
	help := string(sh.Run(command + " --help"))
	if strings.Contains(help, "--help-all") {
		help = string(sh.Run(command + " --help-all"))
	}
	for _, spellings := range helpFlags.FindAllStringSubmatch(help, -1) {
		for _, spelling := range spellings[1:] {
			if spelling != "" {
				names = append(names, command+" "+spelling)
			}
		}
	}
	if below := helpCommands.FindStringSubmatch(help); below != nil {
		for line := range strings.Lines(below[1]) {
			names = append(names, flagsOf(sh, command+" "+strings.Fields(line)[0])...)
		}
	}
	return names
}

// exported lists what a package exports, with types, and with the keys under which fields are stored.
func exported(t *testing.T, path string) (names []string) {
	pkg, err := importer.ForCompiler(token.NewFileSet(), "source", nil).Import(path)
	if err != nil {
		t.Fatal(err)
	}
	add := func(o types.Object, more string) {
		if ast.IsExported(o.Name()) {
			names = append(names, pkg.Name()+": "+types.ObjectString(o, types.RelativeTo(pkg))+more)
		}
	}
	for _, name := range pkg.Scope().Names() {
		o := pkg.Scope().Lookup(name)
		named, isNamed := o.Type().(*types.Named)
		if _, isType := o.(*types.TypeName); !isType || !isNamed || !o.Exported() {
			add(o, "")
			continue
		}
		for method := range named.Methods() {
			add(method, "")
		}
		fields, isStruct := named.Underlying().(*types.Struct)
		if !isStruct {
			add(o, "")
			continue
		}
		names = append(names, fmt.Sprintf("%s: type %s struct", pkg.Name(), name))
		for i := range fields.NumFields() {
			tag := reflect.StructTag(fields.Tag(i))
			key, _, _ := strings.Cut(cmp.Or(tag.Get("json"), tag.Get("msgpack")), ",")
			add(fields.Field(i), strings.TrimRight(" of "+name+" "+key, " "))
		}
	}
	return names
}
