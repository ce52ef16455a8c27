package formats

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// A binary document is one msgpack map. Its first keys are "format" and "version". Its last is
// "checksum": four bytes, the big-endian CRC-32 (as in zlib) of all the bytes before them.

const checksumSize = 4

// A seal is the last field of a binary document. It encodes as the start of the checksum, which
// writeBinary completes.
type seal struct{}

func (seal) EncodeMsgpack(enc *msgpack.Encoder) error  { return enc.EncodeBytesLen(checksumSize) }
func (*seal) DecodeMsgpack(dec *msgpack.Decoder) error { return dec.Skip() }

func newEncoder(w io.Writer) *msgpack.Encoder {
	enc := msgpack.NewEncoder(w)
	enc.SetCustomStructTag("json")
	enc.UseCompactInts(true)
	return enc
}

// Pack returns a value as msgpack, encoded as it would be inside a binary document.
func Pack(v any) ([]byte, error) {
	var buffer bytes.Buffer
	err := newEncoder(&buffer).Encode(v)
	return buffer.Bytes(), err
}

// writeBinary writes a struct whose last field is a seal.
func writeBinary(w io.Writer, document any) error {
	sum := crc32.NewIEEE()
	buffered := bufio.NewWriterSize(io.MultiWriter(sum, w), 1<<16)
	if err := newEncoder(buffered).Encode(document); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	_, err := w.Write(sum.Sum(nil))
	return err
}

// readBinary checks the checksum, the header and every claimed size, and only then decodes.
// The checksum comes first, so that a damaged version is not taken for a newer one.
func readBinary(name string, data []byte, format string, document any) error {
	h, ok := binaryHeader(data)
	if !ok {
		return notBinary(name, data, format)
	}
	body := data[:len(data)-checksumSize]
	if crc32.ChecksumIEEE(body) != binary.BigEndian.Uint32(data[len(body):]) {
		return fault.BadInput("%s is damaged or cut short: its checksum does not match", name)
	}
	if err := h.Check(name, format); err != nil {
		return err
	}
	if err := Unpack(data, document); err != nil {
		return fault.BadInput("%s is malformed: %w", name, err)
	}
	return nil
}

// notBinary says what came in place of a binary document.
func notBinary(name string, data []byte, format string) error {
	if _, err := text.Decode(name, data); err == nil {
		if _, err := OpenJSON(name, data, format); err != nil {
			return err
		}
	}
	err := fault.BadInput("%s: expected %s, but this does not start like one", name, kinds[format].noun)
	if bytes.HasPrefix(data, []byte("\xff\xfe")) {
		return err.WithHint("it was saved as text, as by PowerShell's >; have parmod-train write it with -o")
	}
	return err
}

// Unpack decodes msgpack into v, once it is known to hold all that it claims to.
func Unpack(data []byte, v any) error {
	r := bytes.NewReader(data)
	s := sizeCheck{r: r, dec: msgpack.NewDecoder(r), entries: freeEntries + len(data)/bytesPerEntry}
	if err := s.value(0); err != nil {
		return err
	}
	if r.Len() > 0 {
		return fmt.Errorf("%d bytes follow the document", r.Len())
	}
	dec := msgpack.NewDecoder(bytes.NewReader(data))
	dec.SetCustomStructTag("json")
	return dec.Decode(v)
}

// Bulk data is stored as bytes, and the arrays of a real document hold maps with named keys. These
// bounds keep a small file of empty entries from decoding into a huge or deep structure.
const (
	freeEntries   = 1 << 18
	bytesPerEntry = 12
	maxDepth      = 16
)

// A sizeCheck walks msgpack without allocating for it.
type sizeCheck struct {
	r       *bytes.Reader
	dec     *msgpack.Decoder
	entries int // how many more its arrays may have
}

func (s *sizeCheck) value(depth int) error {
	code, err := s.dec.PeekCode()
	if err != nil {
		return errors.New("it ends too early")
	}
	var size, children int
	switch {
	case msgpcode.IsString(code), msgpcode.IsBin(code):
		size, err = s.dec.DecodeBytesLen()
	case msgpcode.IsFixedArray(code), code == msgpcode.Array16, code == msgpcode.Array32:
		children, err = s.dec.DecodeArrayLen()
		s.entries -= children
	case msgpcode.IsFixedMap(code), code == msgpcode.Map16, code == msgpcode.Map32:
		children, err = s.dec.DecodeMapLen()
		children *= 2
	case msgpcode.IsExt(code):
		return errors.New("it holds a msgpack extension")
	default:
		return s.dec.Skip()
	}
	switch {
	case err != nil:
		return err
	case size+children > s.r.Len():
		return fmt.Errorf("it claims %d items where %d bytes are left", size+children, s.r.Len())
	case s.entries < 0:
		return errors.New("its arrays have too many entries for its size")
	case depth > maxDepth:
		return fmt.Errorf("it has over %d levels", maxDepth)
	}
	_, err = s.r.Seek(int64(size), io.SeekCurrent)
	for i := 0; i < children && err == nil; i++ {
		err = s.value(depth + 1)
	}
	return err
}

// Floats is an array of numbers, stored as the bytes of little-endian float32s.
type Floats []float32

// EncodeMsgpack implements [msgpack.CustomEncoder].
func (f Floats) EncodeMsgpack(enc *msgpack.Encoder) error {
	data, err := binary.Append(make([]byte, 0, 4*len(f)), binary.LittleEndian, []float32(f))
	if err != nil {
		return err
	}
	return enc.EncodeBytes(data)
}

// DecodeMsgpack implements [msgpack.CustomDecoder].
func (f *Floats) DecodeMsgpack(dec *msgpack.Decoder) error {
	data, err := dec.DecodeBytes()
	if err != nil {
		return err
	}
	if len(data)%4 != 0 {
		return fmt.Errorf("an array of float32 has %d bytes", len(data))
	}
	*f = make(Floats, len(data)/4)
	_, err = binary.Decode(data, binary.LittleEndian, []float32(*f))
	return err
}

func (f Floats) finite() bool {
	for _, x := range f {
		if !(math.Abs(float64(x)) <= math.MaxFloat32) {
			return false
		}
	}
	return true
}
