package formats

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// MaxEnvMessage is the size, in bytes, of the largest message of the environment protocol. It is
// small enough that no four characters of text pass for a size.
const MaxEnvMessage = 64 << 20

const (
	envPrefix  = 4
	maxEnvList = 1 << 20
)

// ErrEnvMessage is wrapped by the error for bytes that are not a message of the environment protocol.
var ErrEnvMessage = errors.New("a bad message")

// An EnvStream reads and writes messages of the environment protocol. Each is its size, as four
// little-endian bytes, and then a msgpack map. A stream reuses its space, so that messages of
// a steady size cost no allocation.
type EnvStream struct {
	r      *bufio.Reader
	w      io.Writer
	fields []wireField

	in      []byte
	unread  bytes.Reader // what is left of in
	decoder *msgpack.Decoder

	out     bytes.Buffer
	encoder *msgpack.Encoder
}

// NewEnvStream returns a stream that reads from r and writes to w.
func NewEnvStream(r io.Reader, w io.Writer) *EnvStream {
	s := &EnvStream{r: bufio.NewReaderSize(r, 64<<10), w: w}
	s.decoder, s.encoder = msgpack.NewDecoder(&s.unread), msgpack.NewEncoder(&s.out)
	return s
}

// Write sends a message in one write, without its zero and empty fields.
func (s *EnvStream) Write(m EnvMessage) error {
	s.out.Reset()
	s.out.Write([]byte{envPrefix: msgpcode.Map16, envPrefix + 2: 0}) // both sizes are filled in below
	count := 0
	s.fields = m.fields(s.fields[:0])
	for _, f := range s.fields {
		start := s.out.Len()
		_ = s.encoder.EncodeString(f.key) // writing to a buffer cannot fail
		if s.encode(f.value) {
			count++
		} else {
			s.out.Truncate(start)
		}
	}
	message := s.out.Bytes()
	size := len(message) - envPrefix
	if size > MaxEnvMessage {
		return fmt.Errorf("%w: its %d bytes are over the limit of %d MiB", ErrEnvMessage, size, MaxEnvMessage>>20)
	}
	binary.LittleEndian.PutUint32(message, uint32(size))
	binary.BigEndian.PutUint16(message[envPrefix+1:], uint16(count))
	_, err := s.w.Write(message)
	return err
}

// encode writes a value, and reports whether it is worth sending.
func (s *EnvStream) encode(value any) bool {
	e := s.encoder
	switch v := value.(type) {
	case *string:
		return *v != "" && e.EncodeString(*v) == nil
	case *int:
		return *v != 0 && e.EncodeInt(int64(*v)) == nil
	case *float64:
		return *v != 0 && e.EncodeFloat64(*v) == nil
	case *bool:
		return *v && e.EncodeBool(*v) == nil
	case *[]byte:
		return len(*v) > 0 && e.EncodeBytes(*v) == nil
	case *EnvNumbers:
		_ = e.EncodeBytesLen(8 * len(*v))
		s.out.Grow(8 * len(*v))
		packed := s.out.AvailableBuffer()
		for _, x := range *v {
			packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(x))
		}
		s.out.Write(packed)
		return len(*v) > 0
	case *[]string:
		return encodeList(e, *v, e.EncodeString)
	case *[]int:
		return encodeList(e, *v, func(n int) error { return e.EncodeInt(int64(n)) })
	case *[]uint64:
		return encodeList(e, *v, e.EncodeUint)
	case *[]float64:
		return encodeList(e, *v, e.EncodeFloat64)
	case *[]bool:
		return encodeList(e, *v, e.EncodeBool)
	default:
		return encodeList(e, *value.(*[][]byte), e.EncodeBytes)
	}
}

func encodeList[T any](e *msgpack.Encoder, list []T, encode func(T) error) bool {
	_ = e.EncodeArrayLen(len(list))
	for _, item := range list {
		_ = encode(item)
	}
	return len(list) > 0
}

// Read receives a message into m, and reuses the space of its lists. A key that is missing or nil
// leaves its field empty, and an unknown key is ignored. Byte slices in m last until the next Read.
// The error is [io.EOF] if the stream ends between messages.
func (s *EnvStream) Read(m EnvMessage) error {
	if err := s.receive(); err != nil {
		return err
	}
	s.fields = m.fields(s.fields[:0])
	for _, f := range s.fields {
		empty(f.value)
	}
	count, err := s.decoder.DecodeMapLen()
	for ; count > 0 && err == nil; count-- {
		err = s.decodeField()
	}
	if err == nil && s.unread.Len() > 0 {
		err = errors.New("its map ends before the size that it gives")
	}
	if err != nil {
		return fmt.Errorf("%w: %s", ErrEnvMessage, err.Error()) // an early end of the map is not the stream's
	}
	return nil
}

// receive reads the bytes of a message.
func (s *EnvStream) receive() error {
	head, err := s.r.Peek(envPrefix + 1)
	if len(head) == 0 {
		return err
	}
	if err != nil || binary.LittleEndian.Uint32(head) > MaxEnvMessage || !isMap(head[envPrefix]) {
		seen, _ := s.r.Peek(min(s.r.Buffered(), 60))
		return fmt.Errorf("%w: expected a size of up to %d MiB and a msgpack map, but got %q", ErrEnvMessage, MaxEnvMessage>>20, seen)
	}
	size := envPrefix + int(binary.LittleEndian.Uint32(head))
	s.in = slices.Grow(s.in[:0], size)[:size]
	if _, err := io.ReadFull(s.r, s.in); err != nil {
		return err
	}
	s.unread.Reset(s.in[envPrefix:])
	return nil
}

func isMap(code byte) bool {
	return msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32
}

func isList(code byte) bool {
	return msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32
}

func empty(value any) {
	switch v := value.(type) {
	case *string:
		*v = ""
	case *int:
		*v = 0
	case *float64:
		*v = 0
	case *bool:
		*v = false
	case *[]byte:
		*v = nil
	case *EnvNumbers:
		*v = (*v)[:0]
	case *[]string:
		*v = (*v)[:0]
	case *[]int:
		*v = (*v)[:0]
	case *[]uint64:
		*v = (*v)[:0]
	case *[]float64:
		*v = (*v)[:0]
	case *[]bool:
		*v = (*v)[:0]
	case *[][]byte:
		*v = (*v)[:0]
	}
}

func (s *EnvStream) decodeField() error {
	key, err := s.bytes()
	if err != nil {
		return errors.New("expected a string as a key")
	}
	code, _ := s.decoder.PeekCode() // if there is no value, what follows says so
	for _, f := range s.fields {
		if f.key != string(key) || code == msgpcode.Nil {
			continue
		}
		if want, err := s.decode(f.value); err != nil {
			return fmt.Errorf("%q must be %s", key, want)
		}
		return nil
	}
	if err := s.skip(); err != nil {
		return fmt.Errorf("the value of %.40q is damaged", key)
	}
	return nil
}

// decode reads a value, and says what it expects.
func (s *EnvStream) decode(value any) (want string, err error) {
	d := s.decoder
	switch v := value.(type) {
	case *string:
		*v, err = s.string()
		return "a string", err
	case *int:
		*v, err = d.DecodeInt()
		return "a whole number", err
	case *float64:
		*v, err = d.DecodeFloat64()
		return "a number", err
	case *bool:
		*v, err = d.DecodeBool()
		return "true or false", err
	case *[]byte:
		*v, err = s.bytes()
		return "a bin", err
	case *EnvNumbers:
		return "a bin of little-endian float64s", s.unpack(v)
	case *[]string:
		return "an array of strings", decodeList(s, v, s.string)
	case *[]int:
		return "an array of whole numbers", decodeList(s, v, d.DecodeInt)
	case *[]uint64:
		return "an array of whole numbers", decodeList(s, v, d.DecodeUint64)
	case *[]float64:
		return "an array of numbers", decodeList(s, v, d.DecodeFloat64)
	case *[]bool:
		return "an array of true and false", decodeList(s, v, d.DecodeBool)
	default:
		return "an array of bins", decodeList(s, value.(*[][]byte), s.bytes)
	}
}

var errWireSize = errors.New("bad size")

func decodeList[T any](s *EnvStream, list *[]T, decode func() (T, error)) error {
	n, err := s.decoder.DecodeArrayLen()
	if err != nil || n < 0 || n > min(s.unread.Len(), maxEnvList) {
		return errWireSize
	}
	*list = slices.Grow((*list)[:0], n)[:n]
	for i := range *list {
		if (*list)[i], err = decode(); err != nil {
			return err
		}
	}
	return nil
}

// bytes returns a string or a bin where it lies in the message.
func (s *EnvStream) bytes() ([]byte, error) {
	n, err := s.decoder.DecodeBytesLen()
	if err != nil || n > s.unread.Len() {
		return nil, errWireSize
	}
	n = max(n, 0) // nil is -1
	start := len(s.in) - s.unread.Len()
	s.unread.Reset(s.in[start+n:])
	return s.in[start : start+n : start+n], nil
}

func (s *EnvStream) string() (string, error) {
	text, err := s.bytes()
	if string(text) == EnvStep {
		return EnvStep, err // the one string of a busy stream needs no copy
	}
	return string(text), err
}

func (s *EnvStream) unpack(dst *EnvNumbers) error {
	packed, err := s.bytes()
	if err != nil || len(packed)%8 != 0 {
		return errWireSize
	}
	numbers := slices.Grow((*dst)[:0], len(packed)/8)[:len(packed)/8]
	for i := range numbers {
		numbers[i] = math.Float64frombits(binary.LittleEndian.Uint64(packed[8*i:]))
	}
	*dst = numbers
	return nil
}

// skip passes over a value. The decoder's own Skip recurses without a bound.
func (s *EnvStream) skip() error {
	for left := 1; left > 0; left-- {
		code, err := s.decoder.PeekCode()
		items := 0
		switch {
		case err != nil:
		case isMap(code):
			items, err = s.decoder.DecodeMapLen()
			items *= 2
		case isList(code):
			items, err = s.decoder.DecodeArrayLen()
		case msgpcode.IsString(code) || msgpcode.IsBin(code):
			_, err = s.bytes()
		case msgpcode.IsExt(code):
			err = errors.New("an extension type")
		default:
			err = s.decoder.Skip()
		}
		if err != nil {
			return err
		}
		left += items
	}
	return nil
}
