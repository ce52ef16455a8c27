package formats

import "parmod/internal/base/text"

// Detect returns the format by which a document, binary or JSON, names itself, or "". It checks nothing else.
func Detect(data []byte) string {
	h, binary := binaryHeader(data)
	if binary {
		return h.Format
	}
	if data, err := text.Decode("", data); err != nil || text.Unmarshal("", data, &h) != nil {
		return ""
	}
	return h.Format
}
