//go:build linux

package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"parmod/formats"
	"parmod/internal/train/traintest"
)

// Every name that a run writes to, but for the checkpoint that it goes on from.
const writtenNames = ".lock metrics.jsonl config.json summary.json policy.msgpack policy.previous.msgpack resume.previous.msgpack " +
	"events.out.tfevents.1.parmod .metrics.jsonl.tmp .config.json.tmp .summary.json.tmp .policy.msgpack.tmp " +
	".policy.previous.msgpack.tmp .resume.msgpack.tmp"

func TestAFolderFromSomeoneElseWritesNothingOutside(t *testing.T) {
	for kind, plant := range map[string]string{
		"link":          "ln -s ../outside/file",
		"dangling link": "ln -s ../outside/missing",
		"hard link":     "ln outside/file",
		"FIFO":          "mkfifo",
	} {
		t.Run(kind, func(t *testing.T) {
			const content = "not a run's"
			sh := shellWithTask(t)
			trainTo(sh, 500, "-o run")
			sh.Run("mkdir outside")
			sh.Write("outside/file", content)
			for _, flags := range []string{"--resume", "--force"} {
				sh.Run("set -e; for name in " + writtenNames + "; do rm -f run/$name; " + plant + " run/$name; done")
				trainTo(sh, 1000, "-o run --tensorboard "+flags)
				if entries := traintest.Must(os.ReadDir(filepath.Join(sh.Dir, "outside"))); len(entries) != 1 || string(sh.Read("outside/file")) != content {
					t.Fatalf("%s left %v outside, and the file as %.40q", flags, entries, sh.Read("outside/file"))
				}
				sh.Run("parmod-eval run --episodes 1")
				sh.Run("rm run/events.*")
			}
		})
	}
}

func TestLinksDrawNoOtherFileIntoTheFolder(t *testing.T) {
	sh := shellWithTask(t)
	trainTo(sh, 500, "-o run")
	trainTo(sh, 1000, "-o run --resume")
	sh.Write("private", "private\n")
	sh.Run("rm run/resume.msgpack; ln -sf ../private run/metrics.jsonl; ln -sf ../private run/policy.msgpack")
	trainTo(sh, 1000, "-o run --resume")
	if copies := sh.Run("find run -type f -exec cat {} +"); bytes.Contains(copies, []byte("private")) {
		t.Error("the file was copied")
	}
}

// A backup by hard links and a store of linked files are both ordinary ways to keep a run.
func TestALinkedCopyResumesAndLeavesItsOriginal(t *testing.T) {
	sh := shellWithTask(t)
	trainTo(sh, 500, "-o original")
	rows := sh.Read("original/" + formats.MetricsFile)
	for _, link := range []string{"ln", "ln -s"} {
		sh.Run(`rm -rf run && mkdir run && ` + link + ` "$PWD"/original/* run`)
		trainTo(sh, 1000, "-o run --resume")
		first, _, _ := bytes.Cut(rows, []byte("\n"))
		if !bytes.Equal(sh.Read("original/"+formats.MetricsFile), rows) || !bytes.HasPrefix(sh.Read("run/"+formats.MetricsFile), first) {
			t.Errorf("%s: the original's rows have changed, or the copy has lost them", link)
		}
	}
}

func TestACheckpointThatIsAFIFOIsRefused(t *testing.T) {
	sh := shellWithTask(t)
	sh.Run("mkdir run && mkfifo run/" + formats.CheckpointFile)
	sh.Expect(sh.Command(smallRun+"-o run --resume"), 1, "cannot read run/resume.msgpack: it is not a regular file")
}
