package command

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"parmod/internal/base/fault"
)

// echo is how long a signal is taken for a copy of the first. Programs such as timeout and make
// send one to a process and then to its group.
const echo = time.Second

// OutlivePipes makes writing to a closed stdout or stderr an error, rather than the end of the
// process, so that work in hand can be saved.
func OutlivePipes() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }

var signalled, tellOfSignal = context.WithCancelCause(context.Background())

// Signalled returns a context that ends once a signal has cancelled one of [Interruptible], with the same cause.
func Signalled() context.Context { return signalled }

// Interruptible returns a context that the first SIGINT or SIGTERM cancels, with a cause that has
// the exit status for it. A signal that comes over a second later ends the process at once.
func Interruptible(parent context.Context) (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(parent)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		defer signal.Stop(signals)
		select {
		case <-ctx.Done():
		case s := <-signals:
			cause := &fault.Error{Status: fault.StatusInterrupted, Err: errors.New("interrupted")}
			if s == syscall.SIGTERM {
				cause = &fault.Error{Status: fault.StatusTerminated, Err: errors.New("terminated")}
			}
			cancel(cause)
			tellOfSignal(cause)
			time.Sleep(echo)
		}
	}()
	return ctx, func() { cancel(nil) }
}
