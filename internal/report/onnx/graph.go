package onnx

import (
	"encoding/binary"
	"fmt"

	"parmod/internal/report/protobuf"
)

// The versions that a model declares. They date from 2020, so that old runtimes load it too.
const irVersion, opset = 7, 13

// The element types of tensors.
const typeFloat, typeUint8, typeInt64, typeBool, typeDouble = 1, 2, 7, 9, 11

// The field numbers of onnx.proto, each under the name of its message.
const (
	modelIRVersion, modelProducer, modelProducerVersion, modelGraph, modelOpset, modelMetadata = 1, 2, 3, 7, 8, 14

	opsetVersion                                                    = 2
	entryKey, entryValue                                            = 1, 2
	graphNode, graphName, graphInitializer, graphInput, graphOutput = 1, 2, 5, 11, 12
	nodeInput, nodeOutput, nodeOp, nodeAttribute                    = 1, 2, 4, 5
	attributeName, attributeInt, attributeInts, attributeType       = 1, 3, 8, 20
	tensorDims, tensorType, tensorName, tensorData                  = 1, 2, 8, 9
	valueName, valueType                                            = 1, 2
	typeTensor, typeElement, typeShape                              = 1, 1, 2
	shapeDim, dimValue, dimName                                     = 1, 1, 2
)

// A graph collects the nodes and constants of a model. A tensor is known by its name.
type graph struct {
	body    protobuf.Message
	tensors int
}

// A node is an operator that has yet to be given its inputs.
type node struct {
	graph *graph
	op    string
	body  protobuf.Message
}

func (g *graph) newName(kind string) string {
	g.tensors++
	return fmt.Sprintf("%s_%d", kind, g.tensors)
}

func (g *graph) op(op string) node { return node{g, op, protobuf.Message{}.Text(nodeOp, op)} }

// with sets an attribute that is one integer.
func (n node) with(name string, value int64) node {
	const oneInt = 2
	n.body = n.body.Bytes(nodeAttribute, protobuf.Message{}.Text(attributeName, name).Int(attributeInt, value).Int(attributeType, oneInt))
	return n
}

// withAll sets an attribute that is a list of integers.
func (n node) withAll(name string, values ...int) node {
	const manyInts = 7
	attribute := protobuf.Message{}.Text(attributeName, name)
	for _, value := range values {
		attribute = attribute.Int(attributeInts, int64(value))
	}
	n.body = n.body.Bytes(nodeAttribute, attribute.Int(attributeType, manyInts))
	return n
}

// along sets the axis that is reduced, and dropped.
func (n node) along(axis int) node { return n.withAll("axes", axis).with("keepdims", 0) }

// of adds the node to its graph, and returns its output.
func (n node) of(inputs ...string) string { return n.into(n.graph.newName(n.op), inputs...) }

// into is like of, but names the output.
func (n node) into(output string, inputs ...string) string {
	for _, input := range inputs {
		n.body = n.body.Text(nodeInput, input)
	}
	n.graph.body = n.graph.body.Bytes(graphNode, n.body.Text(nodeOutput, output))
	return output
}

// floats adds a constant of some shape.
func (g *graph) floats(values []float32, shape ...int) string {
	return g.constant(g.newName("constant"), typeFloat, values, shape...)
}

func (g *graph) vector(values []float32) string { return g.floats(values, len(values)) }

func (g *graph) scalar(value float32) string { return g.floats([]float32{value}) }

// ints adds a constant vector.
func (g *graph) ints(values ...int) string {
	wide := make([]int64, len(values))
	for i, v := range values {
		wide[i] = int64(v)
	}
	return g.constant(g.newName("constant"), typeInt64, wide, len(wide))
}

func (g *graph) constant(name string, element int64, values any, shape ...int) string {
	var message protobuf.Message
	for _, size := range shape {
		message = message.Int(tensorDims, int64(size))
	}
	data, _ := binary.Append(nil, binary.LittleEndian, values) // a slice of numbers always encodes
	g.body = g.body.Bytes(graphInitializer, message.Int(tensorType, element).Text(tensorName, name).Bytes(tensorData, data))
	return name
}

// columns returns some neighbouring columns of a matrix.
func (g *graph) columns(x string, from, to int) string {
	return g.op("Slice").of(x, g.ints(from), g.ints(to), g.ints(1))
}

// pick returns any columns of a matrix.
func (g *graph) pick(x string, columns []int) string {
	return g.op("Gather").with("axis", 1).of(x, g.ints(columns...))
}

// join sets matrices side by side.
func (g *graph) join(parts ...string) string {
	if len(parts) == 1 {
		return parts[0]
	}
	return g.op("Concat").with("axis", 1).of(parts...)
}

func (g *graph) cast(x string, element int64) string { return g.op("Cast").with("to", element).of(x) }

func (g *graph) float(x string) string { return g.cast(x, typeFloat) }

// reshape gives each row of the batch a shape.
func (g *graph) reshape(x string, shape ...int) string {
	return g.op("Reshape").of(x, g.ints(append([]int{-1}, shape...)...))
}

func (g *graph) clip(x string, low, high float32) string {
	return g.op("Clip").of(x, g.scalar(low), g.scalar(high))
}

// batch names the first dimension of the inputs and outputs.
const batch = "batch"

// input declares an input with a row of some shape for each of the batch.
func (g *graph) input(name string, element int64, shape ...int) string {
	g.body = g.body.Bytes(graphInput, describe(name, element, batch, shape...))
	return name
}

// output is like input, but declares that x is an output.
func (g *graph) output(name, x string, element int64, shape ...int) {
	g.op("Identity").into(name, x)
	g.body = g.body.Bytes(graphOutput, describe(name, element, batch, shape...))
}

// describe gives the type of an input or an output, whose first dimension has a name and no size.
func describe(name string, element int64, rows string, shape ...int) protobuf.Message {
	dims := protobuf.Message{}.Bytes(shapeDim, protobuf.Message{}.Text(dimName, rows))
	for _, size := range shape {
		dims = dims.Bytes(shapeDim, protobuf.Message{}.Int(dimValue, int64(size)))
	}
	kind := protobuf.Message{}.Int(typeElement, element).Bytes(typeShape, dims)
	return protobuf.Message{}.Text(valueName, name).Bytes(valueType, protobuf.Message{}.Bytes(typeTensor, kind))
}

// model returns the file of a finished graph.
func (g *graph) model(version string, metadata ...[2]string) []byte {
	model := protobuf.Message{}.Int(modelIRVersion, irVersion).Text(modelProducer, "ParMod").Text(modelProducerVersion, version).
		Bytes(modelGraph, g.body.Text(graphName, "policy")).Bytes(modelOpset, protobuf.Message{}.Int(opsetVersion, opset))
	for _, entry := range metadata {
		model = model.Bytes(modelMetadata, protobuf.Message{}.Text(entryKey, entry[0]).Text(entryValue, entry[1]))
	}
	return model
}
