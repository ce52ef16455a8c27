// Package state saves and restores the parts of a run. A part lists its fields once, in a method
// that takes a [Codec], and that one list serves both directions. Fields are loaded by name, so one
// can be added ([Codec.Optional]) or dropped ([Codec.Retire]) without a new reader.
package state

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"parmod/formats"
	"parmod/internal/compute/rng"
)

// A Codec either saves the fields that it is shown or fills them in. After its first error it does
// nothing.
type Codec struct {
	prefix  string
	loading bool
	fields  []formats.Field // those saved so far, or those left to load
	err     error
}

// Save returns the fields that list shows. They share memory with the part, and are valid until
// that changes.
func Save(list func(*Codec)) ([]formats.Field, error) {
	c := new(Codec)
	list(c)
	return c.fields, c.err
}

// Load fills in the fields that list shows, which must be those that were saved.
func Load(fields []formats.Field, list func(*Codec)) error {
	c := &Codec{loading: true, fields: slices.Clone(fields)}
	list(c)
	if c.err == nil && len(c.fields) > 0 {
		return fmt.Errorf("unexpected field %q", c.fields[0].Name)
	}
	return c.err
}

// Loading reports whether fields are being filled in, and all is well so far.
func (c *Codec) Loading() bool { return c.loading && c.err == nil }

// Saving reports whether fields are being saved, and all is well so far.
func (c *Codec) Saving() bool { return !c.loading && c.err == nil }

// Fail records an error, unless it is nil.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Part lists the fields of a part, under its name.
func (c *Codec) Part(name string, list func(*Codec)) {
	outer := c.prefix
	c.prefix += name + "."
	list(c)
	c.prefix = outer
}

// Optional lists a part that older checkpoints lack. Loading one of those leaves the part as it is.
func (c *Codec) Optional(name string, list func(*Codec)) {
	if !c.loading || slices.ContainsFunc(c.fields, c.within(name)) {
		c.Part(name, list)
	}
}

// Has reports whether a field is to be listed that older checkpoints may lack.
func (c *Codec) Has(name string) bool { return !c.loading || c.find(name) >= 0 }

// Retire passes over the parts and fields of an older checkpoint that nothing reads any more.
func (c *Codec) Retire(names ...string) {
	for i := 0; i < len(names) && c.loading; i++ {
		c.fields = slices.DeleteFunc(c.fields, c.within(names[i]))
	}
}

// within returns a test of whether a field belongs to a part.
func (c *Codec) within(name string) func(formats.Field) bool {
	name = c.prefix + name
	return func(f formats.Field) bool { return f.Name == name || strings.HasPrefix(f.Name, name+".") }
}

// find returns the index of the first field of a name that is left to load, or -1.
func (c *Codec) find(name string) int {
	name = c.prefix + name
	return slices.IndexFunc(c.fields, func(f formats.Field) bool { return f.Name == name })
}

// field saves data, or returns what was saved in its place and true.
func (c *Codec) field(name string, data []byte) ([]byte, bool) {
	switch {
	case c.err != nil:
	case !c.loading:
		if data == nil {
			data = []byte{} // msgpack would tell the two apart
		}
		c.fields = append(c.fields, formats.Field{Name: c.prefix + name, Data: data})
	case c.find(name) < 0:
		c.err = fmt.Errorf("field %q is missing", c.prefix+name)
	default:
		at := c.find(name)
		data = c.fields[at].Data
		copy(c.fields[1:], c.fields[:at]) // most often there is nothing before it
		c.fields = c.fields[1:]
		return data, true
	}
	return nil, false
}

// A Number is a type whose bytes in memory are its bytes in a file, on the little-endian
// processors that ParMod is built for.
type Number interface {
	~uint8 | ~int32 | ~int64 | ~uint64 | ~float32 | ~float64
}

func bytesOf[T Number](x []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(T(0))))
}

// Array lists an array whose length is already known.
func Array[T Number](c *Codec, name string, x []T) {
	raw := bytesOf(x)
	if saved, ok := c.field(name, raw); ok && len(saved) == len(raw) {
		copy(raw, saved)
	} else if ok {
		c.err = fmt.Errorf("field %q has %d bytes, not %d", c.prefix+name, len(saved), len(raw))
	}
}

// Slice lists an array of any length.
func Slice[T Number, S ~[]T](c *Codec, name string, x *S) {
	if c.Loading() && c.find(name) >= 0 {
		*x = make(S, len(c.fields[c.find(name)].Data)/int(unsafe.Sizeof(T(0))))
	}
	Array(c, name, *x)
}

// Records lists an array, whose length is already known, of structs that hold only numbers and have no padding.
func Records[T any](c *Codec, name string, x []T) {
	Array(c, name, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(*new(T)))))
}

// Blobs lists byte strings, whose number is already known, in two fields however many they are.
func (c *Codec) Blobs(name string, x [][]byte) {
	sizes, joined := make([]int64, len(x)), []byte(nil)
	for i, blob := range x {
		sizes[i], joined = int64(len(blob)), append(joined, blob...)
	}
	Array(c, name+".sizes", sizes)
	Slice(c, name+".bytes", &joined)
	for i := 0; i < len(x) && c.Loading(); i++ {
		if n := sizes[i]; n < 0 || n > int64(len(joined)) {
			c.err = fmt.Errorf("field %q claims %d bytes where %d are left", c.prefix+name, n, len(joined))
		} else {
			x[i], joined = joined[:n:n], joined[n:]
		}
	}
}

// Value lists one number.
func Value[T Number](c *Codec, name string, x *T) { Array(c, name, unsafe.Slice(x, 1)) }

// Int lists an integer that lies between least and most, as one that is used as an index must.
// It is also held to 2⁵³, so that a counter has room to go on.
func (c *Codec) Int(name string, x *int, least, most int) {
	wide, most := int64(*x), min(most, 1<<53)
	Value(c, name, &wide)
	if c.Loading() && (wide < int64(least) || wide > int64(most)) {
		c.err = fmt.Errorf("field %q is %d, outside %d to %d", c.prefix+name, wide, least, most)
	}
	if c.Loading() {
		*x = int(wide)
	}
}

// Ints is like Int, for an array whose length is already known.
func (c *Codec) Ints(name string, x []int, least, most int) {
	wide := make([]int64, len(x))
	for i := range x {
		wide[i] = int64(x[i])
	}
	Array(c, name, wide)
	for i := 0; i < len(x) && c.Loading(); i++ {
		if x[i] = int(wide[i]); x[i] < least || x[i] > min(most, 1<<53) {
			c.err = fmt.Errorf("field %q has %d, outside %d to %d", c.prefix+name, x[i], least, most)
		}
	}
}

// Bool lists a truth value.
func (c *Codec) Bool(name string, x *bool) { c.Struct(name, x) }

// Struct lists a value of fixed size, as encoding/binary understands that. X is a pointer.
// The fields of a struct are listed one by one, under the names in their state tags, so that
// renaming one in Go changes no checkpoint. One tagged "name,optional" may be missing from an older one.
func (c *Codec) Struct(name string, x any) {
	if v := reflect.ValueOf(x).Elem(); v.Kind() == reflect.Struct {
		c.Part(name, func(c *Codec) {
			for field, value := range v.Fields() {
				stored, tagged := field.Tag.Lookup("state")
				if !tagged {
					panic("state: the field " + field.Name + " has no state tag")
				}
				if name, optional := strings.CutSuffix(stored, ",optional"); !optional || c.Has(name) {
					c.Struct(name, value.Addr().Interface())
				}
			}
		})
		return
	}
	raw, err := binary.Append(nil, binary.LittleEndian, x)
	c.Fail(err)
	if Array(c, name, raw); c.Loading() {
		_, c.err = binary.Decode(raw, binary.LittleEndian, x)
	}
}

// Random lists a random stream.
func (c *Codec) Random(name string, s rng.Stream) {
	raw, err := s.PCG.MarshalBinary()
	c.Fail(err)
	if Array(c, name, raw); c.Loading() {
		c.err = s.PCG.UnmarshalBinary(raw)
	}
}

// Packed lists a value as msgpack. X is a pointer.
func (c *Codec) Packed(name string, x any) {
	var data []byte
	if c.Saving() {
		data, c.err = formats.Pack(x)
	}
	if saved, ok := c.field(name, data); ok {
		c.err = formats.Unpack(saved, x)
	}
}
