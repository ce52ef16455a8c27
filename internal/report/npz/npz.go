// Package npz writes a policy's weights, and its episodes, as NumPy's .npz archives. The same
// content always gives the same bytes, and no array needs pickle.
package npz

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"time"

	"gorgonia.org/tensor"
)

// An archive collects .npy files. It keeps the first error, for close to return.
type archive struct {
	zip    *zip.Writer
	member bytes.Buffer
	err    error
}

func newArchive(w io.Writer) *archive { return &archive{zip: zip.NewWriter(w)} }

// The start of a .npy file is the magic word, the version, and the length of the header in two bytes.
const magic, headerAt = "\x93NUMPY\x01\x00", 10

// tensor adds an array.
func (a *archive) tensor(name string, t *tensor.Dense) {
	if a.err != nil {
		return
	}
	// WriteNpy takes no heed of strides.
	if a.err = t.Materialize().(*tensor.Dense).WriteNpy(&a.member); a.err == nil {
		a.store(name)
	}
}

// add adds an array of some shape, which may have no entries.
func add[T bool | int64 | float32 | float64](a *archive, name string, values []T, shape ...int) {
	if len(values) == 0 {
		element := reflect.TypeFor[T]() // whose name starts with NumPy's letter for its kind
		a.raw(name, fmt.Sprint(element.Name()[:1], element.Size()), shape, nil)
		return
	}
	a.tensor(name, tensor.New(tensor.WithBacking(values), tensor.WithShape(shape...)))
}

func (a *archive) ints(name string, values []int, shape ...int) {
	wide := make([]int64, len(values))
	for i, v := range values {
		wide[i] = int64(v)
	}
	add(a, name, wide, shape...)
}

// texts adds strings as NumPy holds them: in UTF-32, padded to one width.
func (a *archive) texts(name string, values []string, shape ...int) {
	width := 1
	for _, s := range values {
		width = max(width, len([]rune(s)))
	}
	var entries []byte
	for _, s := range values {
		for _, r := range slices.Concat([]rune(s), make([]rune, width))[:width] {
			entries = binary.LittleEndian.AppendUint32(entries, uint32(r))
		}
	}
	a.raw(name, fmt.Sprint("U", width), shape, entries)
}

// text adds a string, as an array of no dimensions.
func (a *archive) text(name, value string) { a.texts(name, []string{value}) }

// raw adds what WriteNpy cannot write: strings, and arrays without entries.
func (a *archive) raw(name, dtype string, shape []int, entries []byte) {
	sizes := ""
	for _, n := range shape {
		sizes += fmt.Sprint(n, ",")
	}
	header := fmt.Sprintf("{'descr': '<%s', 'fortran_order': False, 'shape': (%s)}", dtype, sizes)
	header += strings.Repeat(" ", 16-(headerAt+len(header))%16)
	a.member.Write(slices.Concat(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(header))), []byte(header), entries))
	a.store(name)
}

// store moves the member into the archive.
func (a *archive) store(name string) {
	defer a.member.Reset()
	if a.err != nil {
		return
	}
	// The format ends a header's padding with a newline, which WriteNpy leaves out.
	file := a.member.Bytes()
	file[headerAt+int(binary.LittleEndian.Uint16(file[len(magic):]))-1] = '\n'
	var w io.Writer
	if w, a.err = a.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)}); a.err == nil {
		_, a.err = w.Write(file)
	}
}

func (a *archive) close() error {
	if a.err != nil {
		return a.err
	}
	return a.zip.Close()
}
