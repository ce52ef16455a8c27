package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"parmod/internal/testutil/testtools"
)

func TestMain(m *testing.M) { testtools.Main(m) }

func TestScripts(t *testing.T) { testscript.Run(t, testtools.Scripts(t, "testdata")) }
