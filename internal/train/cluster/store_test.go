package cluster

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

type failingBucket struct {
	jetstream.KeyValue
	err error
}

func (b failingBucket) Update(context.Context, string, []byte, uint64) (uint64, error) {
	return 0, b.err
}

// A single server and a replicated one have different codes for a conflict, which nats.go wraps alike.
func TestARevisionConflictLosesTheLease(t *testing.T) {
	conflict := func(code jetstream.ErrorCode) error {
		return fmt.Errorf("%w: %w", &jetstream.APIError{Code: 400, ErrorCode: code}, jetstream.ErrKeyRevisionMismatch)
	}
	for cause, want := range map[error]error{
		conflict(jetstream.JSErrCodeStreamWrongLastSequence):         errLeaseLost,
		conflict(jetstream.JSErrCodeStreamWrongLastSequenceConstant): errLeaseLost,
		nats.ErrTimeout: nats.ErrTimeout,
	} {
		own := lease{store: &store{leases: failingBucket{err: cause}}}
		if got := own.renew(t.Context(), nil); !errors.Is(got, want) {
			t.Errorf("%v: got %v, want %v", cause, got, want)
		}
	}
}
