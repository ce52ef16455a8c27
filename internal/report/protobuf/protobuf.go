// Package protobuf builds protocol buffers field by field. ParMod writes a handful of ONNX's and
// TensorBoard's messages and reads none, which does not earn generated code.
package protobuf

import (
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

// A Message is an encoded message. Each method appends a field, as append does.
type Message []byte

// Int appends an integer or an enum.
func (m Message) Int(field protowire.Number, value int64) Message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(value))
}

// Float appends a float.
func (m Message) Float(field protowire.Number, value float32) Message {
	return protowire.AppendFixed32(protowire.AppendTag(m, field, protowire.Fixed32Type), math.Float32bits(value))
}

// Double appends a double.
func (m Message) Double(field protowire.Number, value float64) Message {
	return protowire.AppendFixed64(protowire.AppendTag(m, field, protowire.Fixed64Type), math.Float64bits(value))
}

// Bytes appends bytes or a nested message.
func (m Message) Bytes(field protowire.Number, value []byte) Message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}

// Text appends a string.
func (m Message) Text(field protowire.Number, value string) Message {
	return m.Bytes(field, []byte(value))
}
