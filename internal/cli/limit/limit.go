// Package limit holds a computation to the time and memory that its command line allows.
package limit

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
)

// The range of --max-memory. Past the top, decision nodes could outgrow their 31-bit numbers.
const (
	leastMemory = 16 << 20
	mostMemory  = 24 << 30
)

// Flags returns the flags that [Run] reads.
func Flags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "max-memory", Value: "2GiB", Usage: "give up past this `SIZE` of memory"},
		command.TimeFlag("timeout", 0, 0, "give up after this `TIME`, such as 5s or 2m; 0 for never"),
	}
}

// Run returns the result of work, unless a limit is passed first. Work is then left running, so it
// must write no results itself, and the caller must exit.
//
// Watching from outside keeps checks out of every inner loop, and leaves none of them unwatched.
func Run[T any](c *cli.Context, work func() (T, error)) (T, error) {
	var none T
	memory, err := humanize.ParseBytes(c.String("max-memory"))
	if err != nil || memory < leastMemory || memory > mostMemory {
		return none, fault.BadInput("--max-memory is %q, but takes a size from 16MiB to 24GiB", c.String("max-memory"))
	}
	var expired <-chan time.Time
	timeout := c.Duration("timeout")
	if timeout > 0 {
		expired = time.After(timeout)
	}
	debug.SetMemoryLimit(int64(memory))
	debug.SetGCPercent(300) // the limit makes it safe to collect less often
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	for poll := time.Tick(10 * time.Millisecond); ; {
		select {
		case err := <-done:
			return result, err
		case <-expired:
			return none, fault.BadInput("the work is over the time limit of %v", timeout).WithHint("raise it with --timeout")
		case <-poll:
			if exceeds(memory) {
				return none, fault.BadInput("the work is over the memory limit of %s", c.String("max-memory")).WithHint("raise it with --max-memory")
			}
		}
	}
}

// exceeds reports whether more than so many bytes are in use, not counting garbage.
func exceeds(bytes uint64) bool {
	over := func(heap string) bool {
		samples := []metrics.Sample{{Name: heap}, {Name: "/memory/classes/heap/stacks:bytes"}}
		metrics.Read(samples)
		return samples[0].Value.Uint64()+samples[1].Value.Uint64() > bytes
	}
	if !over("/memory/classes/heap/objects:bytes") {
		return false
	}
	runtime.GC()
	return over("/gc/heap/live:bytes")
}
