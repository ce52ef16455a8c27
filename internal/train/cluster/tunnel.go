package cluster

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// A tunnel is one end of a stream of bytes between two workers. It passes through the server, but is not stored
// there, so each message has a number and a gap ends the stream. So does silence, since both ends send beats.
type tunnel struct {
	io.Reader
	conn   *nats.Conn
	out    string
	ctx    context.Context // ends with the stream
	end    context.CancelCauseFunc
	joined chan struct{} // is closed once the other end has been heard

	mu   sync.Mutex
	sent uint64
}

// A message is its number and some bytes. One without bytes is a beat, and one without a number is the last.
const numberSize = 8

// tunnel returns an end that listens on one subject and sends to another. A silence may last for the term of a lease.
func (s *store) tunnel(ctx context.Context, in, out string) *tunnel {
	reader, writer := io.Pipe()
	t := &tunnel{Reader: reader, conn: s.conn, out: out, joined: make(chan struct{})}
	t.ctx, t.end = context.WithCancelCause(ctx)
	messages, err := s.conn.SubscribeSync(in)
	context.AfterFunc(t.ctx, func() {
		writer.CloseWithError(context.Cause(t.ctx))
		_, _ = messages.Unsubscribe(), s.conn.Publish(out, nil) // failing that, the other end meets silence
	})
	if err != nil {
		t.end(err)
		return t
	}
	go func() { t.end(t.listen(messages, writer, s.term)) }()
	return t
}

func (t *tunnel) listen(messages *nats.Subscription, to io.Writer, silence time.Duration) error {
	for heard := uint64(0); ; heard++ {
		m, err := messages.NextMsg(silence)
		switch {
		case err != nil:
			return err
		case len(m.Data) < numberSize:
			return io.EOF
		case binary.LittleEndian.Uint64(m.Data) != heard:
			return errors.New("the server dropped a message")
		case heard == 0:
			close(t.joined)
			go t.beat()
		}
		if len(m.Data) > numberSize {
			if _, err := to.Write(m.Data[numberSize:]); err != nil {
				return err
			}
		}
	}
}

func (t *tunnel) beat() {
	for t.send(nil) == nil && pause(t.ctx) {
	}
}

func (t *tunnel) send(data []byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	message := binary.LittleEndian.AppendUint64(make([]byte, 0, numberSize+len(data)), t.sent)
	if err := t.conn.Publish(t.out, append(message, data...)); err != nil {
		t.end(err)
	}
	t.sent++
	return context.Cause(t.ctx)
}

// Write waits until the other end listens.
func (t *tunnel) Write(data []byte) (n int, _ error) {
	select {
	case <-t.joined:
	case <-t.ctx.Done():
		return 0, context.Cause(t.ctx)
	}
	for piece := range slices.Chunk(data, max(int(t.conn.MaxPayload())-headerRoom, headerRoom)) {
		if err := t.send(piece); err != nil {
			return n, err
		}
		n += len(piece)
	}
	return n, nil
}

func (t *tunnel) Close() error {
	t.end(io.ErrClosedPipe)
	return nil
}
