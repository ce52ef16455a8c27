package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The name of a bucket is the prefix, the id of its store and a suffix.
const (
	bucketPrefix  = "parmod-"
	leasesSuffix  = "-leases"
	mailSuffix    = "-mail"
	parcelsSuffix = "-parcels"
)

// The keys of a store. A worker's id follows those that end in a dot.
const (
	coordinatorKey = "coordinator" // among the leases
	workerKey      = "worker."
	jobKey         = "job" // in the mail
	callKey        = "call."
	replyKey       = "reply."
)

var errLeaseLost = errors.New("its lease ran out")

// A store is all that one run keeps on the server, which holds it in memory if the account may.
type store struct {
	*Server
	id      string
	term    time.Duration         // of a lease
	leases  jetstream.KeyValue    // the server drops a key that is not renewed within the term
	mail    jetstream.KeyValue    // the job, and the last call to and reply from each worker
	parcels jetstream.ObjectStore // messages that are over the server's limit on size
}

func newID() string { return strings.ToLower(rand.Text()[:12]) }

func (s *store) bucket(suffix string) string { return bucketPrefix + s.id + suffix }

// create makes the buckets, and returns the coordinator's lease.
func (s *store) create(ctx context.Context) (own *lease, err error) {
	room, err := s.room(ctx)
	if err != nil {
		return nil, err
	}
	keys := func(suffix string, term time.Duration) func(int64) (jetstream.KeyValue, error) {
		return func(size int64) (jetstream.KeyValue, error) {
			return s.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: s.bucket(suffix), Storage: room.storage, MaxBytes: size, TTL: term})
		}
	}
	if s.leases, err = within(room, leasesShare, keys(leasesSuffix, s.term)); err != nil {
		return nil, err
	}
	own = &lease{store: s, key: coordinatorKey}
	if err := own.renew(ctx, nil); err != nil {
		return nil, err
	}
	if s.mail, err = within(room, mailShare, keys(mailSuffix, 0)); err != nil {
		return nil, err
	}
	s.parcels, err = within(room, parcelsShare, func(size int64) (jetstream.ObjectStore, error) {
		return s.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: s.bucket(parcelsSuffix), Storage: room.storage, MaxBytes: size})
	})
	return own, err
}

// open finds the buckets of a run. If its coordinator has let its lease run out, it removes them
// instead, and returns errLeaseLost.
func (s *store) open(ctx context.Context) (err error) {
	if s.leases, err = s.js.KeyValue(ctx, s.bucket(leasesSuffix)); err != nil {
		return err
	}
	status, err := s.leases.Status(ctx)
	if err != nil {
		return err
	}
	s.term = status.TTL()
	bucket, ok := status.(*jetstream.KeyValueBucketStatus)
	begun := ok && bucket.StreamInfo().State.LastSeq > 0 // or else the lease is yet to be taken
	if err := s.checkLease(ctx, coordinatorKey); err != nil {
		if begun && errors.Is(err, errLeaseLost) {
			s.remove(ctx)
		}
		return err
	}
	if s.mail, err = s.js.KeyValue(ctx, s.bucket(mailSuffix)); err != nil {
		return err
	}
	s.parcels, err = s.js.ObjectStore(ctx, s.bucket(parcelsSuffix))
	return err
}

// remove deletes the buckets, even once the context is cancelled. The leases go last, and only if
// the rest has gone, so that whoever next opens the store can finish the work.
func (s *store) remove(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	gone := func(err error) bool {
		return err == nil || errors.Is(err, jetstream.ErrBucketNotFound) || errors.Is(err, jetstream.ErrStreamNotFound)
	}
	if gone(s.js.DeleteObjectStore(ctx, s.bucket(parcelsSuffix))) && gone(s.js.DeleteKeyValue(ctx, s.bucket(mailSuffix))) {
		_ = s.js.DeleteKeyValue(ctx, s.bucket(leasesSuffix))
	}
}

// stores returns the id of each store on the server, or as many as it could learn of.
func (s *Server) stores(ctx context.Context) (ids []string) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for name := range s.js.KeyValueStoreNames(ctx).Name() {
		if rest, ours := strings.CutPrefix(name, bucketPrefix); ours && strings.HasSuffix(rest, leasesSuffix) {
			ids = append(ids, strings.TrimSuffix(rest, leasesSuffix))
		}
	}
	return ids
}

// checkLease returns an error unless the server still holds a lease.
func (s *store) checkLease(ctx context.Context, key string) error {
	ctx, cancel := context.WithTimeout(ctx, s.term)
	defer cancel()
	_, err := s.leases.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return errLeaseLost
	}
	return err
}

// A lease is a key that one process keeps alive.
type lease struct {
	*store
	key      string
	revision uint64
}

// renew takes or extends the lease. It fails if the key has expired or been deleted in between.
func (l *lease) renew(ctx context.Context, value []byte) (err error) {
	ctx, cancel := context.WithTimeout(ctx, l.term)
	defer cancel()
	l.revision, err = l.leases.Update(ctx, l.key, value, l.revision)
	if errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return errLeaseLost
	}
	return err
}
