//go:build linux

package main

import (
	"fmt"
	"syscall"
	"testing"

	"parmod/formats"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/testutil/testtools"
	"parmod/internal/train/traintest"
)

// footprint trains on Task 1. It reports the peak memory of the run, and the share of its time that
// went to checkpoints, and returns its steps.
func footprint(b *testing.B, flags string) int64 {
	sh := testtools.NewShell(b)
	sh.Run(fmt.Sprintf("ltlf2dfa %q | tpc -n 6 > task.json", testfiles.Project(b, "examples/tasks/task01.ltlf")))
	cmd := sh.Command("parmod-train task.json -o run " + flags + " || test $? = 3")
	sh.Expect(cmd, 0, "")
	s := traintest.Must(formats.ReadSummary("", sh.Read("run/summary.json")))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(s.Seconds, "seconds")
	b.ReportMetric(float64(s.Steps), "steps")
	b.ReportMetric(float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6, "peak-MB")
	b.ReportMetric(100*s.CheckpointSeconds/s.Seconds, "checkpoint-%")
	return s.Steps
}

// The second run has replay buffers to save, and lasts past the timer.
func BenchmarkFootprint(b *testing.B) {
	b.Run("defaults", func(b *testing.B) { footprint(b, "") })
	b.Run("sac", func(b *testing.B) { footprint(b, "--algo sac --until budget --time 35s") })
}

func BenchmarkTenTimesTheUsualRun(b *testing.B) {
	footprint(b, fmt.Sprint("--until budget --steps ", 10*footprint(b, "")))
}
