package remote

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"parmod/formats"
	"parmod/internal/base/fault"
)

// grace is how long a child has to exit once its stdin is closed.
const grace = 2 * time.Second

// A child is one process of a program, with those that it starts. Its first error is its last:
// it is stopped, and every later request gets the same error.
type child struct {
	program       *Program
	cmd           *exec.Cmd // nil if the process is on another machine
	kill          func()    // ends the process and its descendants
	stdin, stdout io.Closer
	stderr        tail
	exited        chan struct{} // closed when cmd.ProcessState and stderr are complete
	lanes         int           // how many are taken; the program's mutex guards it

	lastTry bool // the one before it did not start

	progress atomic.Uint64 // rises as an exchange begins and as it ends, so it is odd during one
	// How long the exchange may take: as a rule, and once the tool is to end.
	timeout, patience atomic.Int64
	timedOut          atomic.Bool

	mutex     sync.Mutex // held over an exchange, and guards the rest
	stream    *formats.EnvStream
	described bool
	said      description
	err       error
}

func (p *Program) startChild() (*child, error) {
	c := &child{program: p, cmd: shell(p.command), exited: make(chan struct{})}
	c.cmd.Env = append(os.Environ(), p.variables()...)
	if err := c.start(); err != nil {
		return nil, fault.Failure("cannot start %s: %w", title(c.program.command), err)
	}
	go func() {
		_ = c.cmd.Wait() // ProcessState has the outcome
		c.kill()
		close(c.exited)
	}()
	go c.watch()
	return c, nil
}

// start makes its own pipes, as Wait would close those of exec.Cmd with a last reply unread.
func (c *child) start() (err error) {
	requests, stdin, err := os.Pipe()
	if err != nil {
		return err
	}
	defer requests.Close()
	stdout, replies, err := os.Pipe()
	defer func() {
		if err != nil {
			_, _ = stdin.Close(), stdout.Close()
		}
	}()
	if err != nil {
		return err
	}
	defer replies.Close()
	pipe := newPipe(stdout, stdin)
	c.stdin, c.stdout, c.stream = stdin, stdout, formats.NewEnvStream(pipe, pipe)
	c.cmd.Stdin, c.cmd.Stdout, c.cmd.Stderr = requests, replies, &c.stderr
	c.cmd.WaitDelay = grace / 10 // a descendant may keep stderr open
	kill, err := startBound(c.cmd)
	c.kill = sync.OnceFunc(kill)
	return err
}

// watch ends an exchange that cannot finish. It counts ticks and not time, so a tool that is
// suspended does not wake to a timeout.
func (c *child) watch() {
	const ticks = 10
	var tick <-chan time.Time
	limit, ending := &c.timeout, c.program.ending.Done()
	interval := max(c.program.timeout/ticks, time.Millisecond)
	if c.program.timeout > 0 {
		tick = time.Tick(interval)
	}
	for seen, stalled := uint64(0), time.Duration(0); ; {
		select {
		case <-c.exited:
			// A descendant that got away may keep the pipes open.
			time.AfterFunc(grace, func() { _, _ = c.stdin.Close(), c.stdout.Close() })
			return
		case <-ending:
			limit, ending, interval, stalled = &c.patience, nil, time.Second/2/ticks, 0
			tick = time.Tick(interval)
			continue
		case <-tick:
		}
		if now := c.progress.Load(); now != seen || now%2 == 0 {
			seen, stalled = now, 0
		} else if stalled += interval; stalled >= time.Duration(limit.Load()) {
			c.timedOut.Store(true)
			c.kill()
		}
	}
}

// stop ends the child, and reports whether it left by itself.
func (c *child) stop() (left bool) {
	c.stdin.Close()
	select {
	case <-c.exited:
		left = true
	case <-time.After(grace):
		c.kill()
		<-c.exited
	}
	c.stdout.Close()
	return left
}

// exchange sends a request and reads the answer.
func (c *child) exchange(request *formats.EnvRequest, answer formats.EnvMessage, timeout time.Duration) error {
	if c.err != nil {
		return c.err
	}
	p, began := c.program, time.Now()
	c.timeout.Store(int64(timeout))
	c.patience.Store(int64(p.pace.patience(request.Op)))
	c.progress.Add(1)
	err := c.stream.Write(request)
	if !errors.Is(err, formats.ErrEnvMessage) {
		err = c.stream.Read(answer) // even if the child has gone: what it wrote may say why
	}
	c.progress.Add(1)
	if err == nil {
		p.pace.note(request.Op, len(request.Lanes), time.Since(began))
		return nil
	}
	left := c.stop()
	switch {
	case c.timedOut.Load() && p.ending.Err() != nil:
		c.err = context.Cause(p.ending)
		return c.err
	case c.cmd == nil: // if the environment is at fault, a process of this machine will show that
		c.err = &loss{err: fault.Failure("a process of %s on another machine was lost: %v", title(p.command), err), blameless: true}
		return c.err
	case c.timedOut.Load():
		lost := c.lose("did not answer %q within %v", request.Op, timeout)
		lost.err.Hint = "does it flush stdout after each reply? If it is only slow, raise --env-timeout"
		return lost
	case errors.Is(err, formats.ErrEnvMessage):
		return c.fail("answered %q with %v", request.Op, err).
			WithHint("stdout is for the protocol alone; print to stderr")
	case !left:
		return c.lose("closed its stdout before it answered %q", request.Op)
	}
	return c.lose("ended before it answered %q (%v)", request.Op, c.cmd.ProcessState)
}

// describe makes the first exchange.
func (c *child) describe(request *formats.EnvRequest) (description, error) {
	var d formats.EnvDescription
	if err := c.exchange(request, &d, c.program.timeout); err != nil {
		return description{}, err
	}
	if d.Error != "" {
		return description{}, c.fail("failed at %q: %s", formats.EnvDescribe, d.Error)
	}
	spec, err := specOf(&d)
	packed, packingErr := packingOf(&d)
	if err = cmp.Or(err, packingErr); err != nil {
		return description{}, c.fail("sent a bad description: %v", err)
	}
	c.described, c.said = true, description{spec, bytes.Clone(d.Scene), d.Shortcuts, packed, d.Plain, d.ChecksLanes, d.Faults}
	return c.said, nil
}

// fail stops the child, and returns an error that names it and shows the end of its stderr.
// The cause is not wrapped, as a broken pipe to a child must not pass for one on stdout.
func (c *child) fail(format string, args ...any) *fault.Error {
	c.stop()
	err := fault.Failure("%s %s", title(c.program.command), fmt.Sprintf(format, args...))
	err.Excerpt = c.stderr.String()
	// These say that the command is wrong: bad usage, and a shell's "cannot run" and "not found".
	if !c.described && c.cmd != nil && slices.Contains([]int{fault.StatusBadInput, 126, 127}, c.cmd.ProcessState.ExitCode()) {
		err.Status = fault.StatusBadInput
	}
	c.err = err
	return err
}

// lose is fail, for what may not happen again in a new process. Later requests are not to blame for it.
func (c *child) lose(format string, args ...any) *loss {
	lost := &loss{err: c.fail(format, args...), cause: fmt.Sprintf(format, args...), restarts: true}
	c.err = &loss{err: lost.err, blameless: true}
	return lost
}

// title names a command in a message.
func title(command string) string {
	const longest = 80
	name := []rune(strings.Join(strings.Fields(command), " "))
	if len(name) > longest {
		name = append(name[:longest], '…')
	}
	return "the environment `" + string(name) + "`"
}

// A tail keeps the end of what is written to it.
type tail struct {
	mutex sync.Mutex
	end   []byte
}

const tailBytes, tailLines = 4096, 20

func (t *tail) Write(p []byte) (int, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.end = append(t.end, p...)
	t.end = slices.Delete(t.end, 0, max(len(t.end)-tailBytes, 0))
	return len(p), nil
}

func (t *tail) String() string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	lines := slices.Collect(strings.Lines(strings.ToValidUTF8(string(t.end), "?")))
	return strings.Join(lines[max(len(lines)-tailLines, 0):], "")
}
