package remote

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"parmod/internal/base/fault"
)

// Faults are frequent once they have run ahead of one in stepsPerFault steps by more than a burst.
const (
	stepsPerFault = 100
	burst         = 50
	restartBurst  = 10 // where each costs a process

	// So many faults in a row say that a program does not work: in its first steps, and later.
	firstStreak, laterStreak = 3, 200
	firstSteps               = 1000

	// windDown is how long frequent faults are borne, while the tool comes to a stop.
	windDown = time.Minute
)

// A loss is an error after which a program can go on, without a process or without a lane.
type loss struct {
	err       *fault.Error
	cause     string // for the log
	restarts  bool   // the process has to be started again
	blameless bool   // it did not fail at this request
	stderr    *tail  // of a process that lives on
}

// fatal returns the error with which to end a run. What a living process has printed comes by a pipe of its
// own, and may be behind its reply.
func (l *loss) fatal() *fault.Error {
	const patience, pause = 50, 10 * time.Millisecond
	err := *l.err
	for i := 0; l.stderr != nil && err.Excerpt == "" && i < patience; i++ {
		time.Sleep(pause)
		err.Excerpt = l.stderr.String()
	}
	return &err
}

func (l *loss) Error() string { return l.err.Error() }
func (l *loss) Unwrap() error { return l.err }

// A ledger logs the faults of a program, and finds when they are frequent.
type ledger struct {
	log  func(format string, args ...any)
	stop func(error) // may be nil

	steps, streak atomic.Int64

	mutex    sync.Mutex
	debt     float64 // how far faults have run ahead, as in a leaky bucket
	debtAt   int64   // at this many steps
	frequent time.Time
}

// credit counts lanes that have not failed, each in so many steps.
func (l *ledger) credit(lanes, steps int) {
	if lanes > 0 {
		l.steps.Add(int64(lanes * steps))
		l.streak.Store(0)
	}
}

func (l *ledger) tell(where, cause string) { l.log("%s: %s", where, cause) }

// charge counts a fault. It returns an error if the program cannot go on.
func (l *ledger) charge(where string, why *loss) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	steps, streak, most := l.steps.Load(), l.streak.Add(1), burst
	if why.restarts {
		most = restartBurst
	}
	l.debt, l.debtAt = max(l.debt-float64(steps-l.debtAt)/stepsPerFault, 0)+1, steps
	if steps < firstSteps && streak >= firstStreak {
		return why.fatal()
	}
	if l.debt <= float64(most) && l.frequent.IsZero() {
		l.tell(where, "the environment "+why.cause)
		return nil
	}
	if !l.frequent.IsZero() && streak < laterStreak && time.Since(l.frequent) <= windDown {
		return nil
	}
	err := why.fatal()
	err.Err = fmt.Errorf("%w; its faults are too frequent to go on, at over one in %d steps", err.Err, stepsPerFault)
	if l.stop == nil || !l.frequent.IsZero() {
		return err
	}
	l.stop(err)
	if l.frequent = time.Now(); streak >= laterStreak {
		return err
	}
	return nil
}
