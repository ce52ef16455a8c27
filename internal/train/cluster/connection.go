package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"parmod/formats"
)

const (
	// parcelSize is the most that goes into one object. The client sends an object without waiting
	// for the server, whose queue is bounded.
	parcelSize = 8 << 20
	// parcelTime is how long a parcel, or a message, may be on its way.
	parcelTime = time.Minute
	// headerRoom is the part of the server's limit on size that is left for NATS's own headers.
	headerRoom = 512
)

// post leaves a message under a key of the mail, and returns its size.
func (s *store) post(ctx context.Context, key string, m formats.ClusterMessage) (size int, err error) {
	data, err := m.Bytes()
	if err != nil {
		return 0, err
	}
	size = len(data)
	if limit := int(s.conn.MaxPayload()) - headerRoom; size > limit {
		var notice formats.ClusterMessage
		for parcel := range slices.Chunk(data, parcelSize) {
			if err := s.putParcel(ctx, parcelName(key, notice.Parcels), parcel, limit); err != nil {
				return 0, err
			}
			notice.Parcels++
		}
		if data, err = notice.Bytes(); err != nil {
			return 0, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, parcelTime)
	defer cancel()
	_, err = s.mail.Put(ctx, key, data)
	return size, err
}

// read returns the message in an entry of the mail, and its size. Unless they are the job's, which
// every worker needs, it deletes the message's parcels.
func (s *store) read(ctx context.Context, entry jetstream.KeyValueEntry) (_ *formats.ClusterMessage, size int, err error) {
	name := "the message " + entry.Key()
	m, err := formats.ReadClusterMessage(name, entry.Value())
	if err != nil || m.Parcels == 0 {
		return m, len(entry.Value()), err
	}
	var data []byte
	for i := range m.Parcels {
		parcel, err := s.getParcel(ctx, parcelName(entry.Key(), i))
		if err == nil && entry.Key() != jobKey {
			err = s.parcels.Delete(ctx, parcelName(entry.Key(), i))
		}
		if err != nil {
			return nil, 0, err
		}
		data = append(data, parcel...)
	}
	m, err = formats.ReadClusterMessage(name, data)
	return m, len(data), err
}

func parcelName(key string, i int) string { return fmt.Sprintf("%s.%d", key, i) }

func (s *store) putParcel(ctx context.Context, name string, data []byte, limit int) error {
	ctx, cancel := context.WithTimeout(ctx, parcelTime)
	defer cancel()
	chunks := &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(max(limit, headerRoom), 256<<10))}
	_, err := s.parcels.Put(ctx, jetstream.ObjectMeta{Name: name, Opts: chunks}, bytes.NewReader(data))
	return err
}

func (s *store) getParcel(ctx context.Context, name string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, parcelTime)
	defer cancel()
	// While it waits for a chunk, the client heeds the context's deadline but not its cancellation.
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = s.parcels.GetBytes(ctx, name)
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// A connection is one end of the exchange between a coordinator and a worker. Calls and replies take
// turns, so each direction needs only one key.
type connection struct {
	*store
	out string
	in  jetstream.KeyWatcher
}

// dial returns a connection that lasts as long as the context.
func (s *store) dial(ctx context.Context, out, in string) (*connection, error) {
	watcher, err := s.mail.Watch(ctx, in, jetstream.IgnoreDeletes())
	return &connection{s, out, watcher}, err
}

func (l *connection) send(ctx context.Context, m formats.ClusterMessage) (size int, err error) {
	return l.post(ctx, l.out, m)
}

func (l *connection) receive(ctx context.Context) (_ *formats.ClusterMessage, size int, err error) {
	for {
		select {
		case <-ctx.Done():
			return nil, 0, context.Cause(ctx)
		case entry, open := <-l.in.Updates():
			if !open {
				return nil, 0, errors.New("the server stopped delivering")
			}
			if entry != nil { // nil follows what was there before the watch began
				return l.read(ctx, entry)
			}
		}
	}
}
