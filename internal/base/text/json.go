package text

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"parmod/internal/base/fault"
)

// Unmarshal reads one JSON value from decoded text into v, and passes over keys that v lacks.
// It takes curly quotes for straight ones and 1e6 for an integer; its errors give the place.
func Unmarshal(name string, data []byte, v any) error {
	if json.Unmarshal(data, v) == nil {
		return nil
	}
	return unmarshalTree(name, data, v, false)
}

// UnmarshalStrict is Unmarshal for files that people write: a key that v lacks is an error with a
// suggestion, and so is a key that an object has twice.
func UnmarshalStrict(name string, data []byte, v any) error {
	return unmarshalTree(name, data, v, true)
}

// embedded matches the Go name of an embedded struct, which package json puts in the path of a key.
var embedded = regexp.MustCompile(`\b[A-Z]\w*\.`)

func unmarshalTree(name string, data []byte, v any, strict bool) error {
	data = straightenQuotes(data)
	tree, err := parseTree(name, data)
	if err != nil {
		return err
	}
	if strict {
		dec := json.NewDecoder(bytes.NewReader(data))
		if key, found := repeatedKey(dec); found {
			return fault.BadInput("%s:%s: %q is given twice", name, position(data, int(dec.InputOffset())-1), key)
		}
	}
	if tree, err = conform(tree, reflect.TypeOf(v), "", strict); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if data, err = json.Marshal(tree); err == nil {
		err = json.Unmarshal(data, v)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		what := "the document"
		if e.Field != "" {
			what = strconv.Quote(embedded.ReplaceAllString(e.Field, ""))
		}
		return fault.BadInput("%s: %s should be %s, but is a JSON %s", name, what, describeType(e.Type), e.Value)
	}
	if err != nil {
		return fault.BadInput("%s: %w", name, err)
	}
	return nil
}

func parseTree(name string, data []byte) (any, error) {
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	var tree any
	err := dec.Decode(&tree)
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fault.BadInput("%s:%s: bad JSON: %w", name, position(data, int(e.Offset)-1), err)
	}
	if err != nil {
		return nil, fault.BadInput("%s: the JSON ends too early", name)
	}
	next := len(data) - len(bytes.TrimLeft(data[dec.InputOffset():], " \t\n"))
	if _, err := dec.Token(); !errors.Is(err, io.EOF) {
		return nil, fault.BadInput("%s:%s: more text follows the JSON document", name, position(data, next))
	}
	return tree, nil
}

// repeatedKey reads a value that is known to be good JSON, up to the first key that repeats in an object.
func repeatedKey(dec *json.Decoder) (key string, found bool) {
	dec.UseNumber()
	open, _ := dec.Token()
	if _, nested := open.(json.Delim); !nested {
		return "", false
	}
	for seen := map[json.Token]bool{}; dec.More(); {
		if open == json.Delim('{') {
			key, _ := dec.Token()
			if seen[key] {
				return fmt.Sprint(key), true
			}
			seen[key] = true
		}
		if key, found := repeatedKey(dec); found {
			return key, true
		}
	}
	_, _ = dec.Token() // the closing bracket
	return "", false
}

// position returns "line:column" of a byte offset.
func position(data []byte, offset int) string {
	before := data[:max(0, min(offset, len(data)))]
	column := utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:]) + 1
	return fmt.Sprintf("%d:%d", bytes.Count(before, []byte("\n"))+1, column)
}

// straightenQuotes replaces the curly quotes that open or close a string, and no others.
func straightenQuotes(data []byte) []byte {
	var inStraight, inCurly, escaped bool
	return bytes.Map(func(r rune) rune {
		curly := r == '“' || r == '”' || r == '„'
		switch {
		case escaped:
			escaped = false
		case r == '\\':
			escaped = true
		case inStraight:
			inStraight = r != '"'
		case curly || inCurly && r == '"':
			inCurly = !inCurly
			return '"'
		default:
			inStraight = r == '"'
		}
		return r
	}, data)
}

// conform walks a parsed value beside the type that it is meant for. It respells whole numbers
// and checks the lengths of arrays and, if strict, the keys of objects.
func conform(value any, t reflect.Type, path string, strict bool) (any, error) {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) {
		return value, nil
	}
	var err error
	switch v := value.(type) {
	case json.Number:
		if n, err := ParseCount(v.String()); err == nil && isInteger(t) {
			return n, nil
		}
	case []any:
		if t.Kind() == reflect.Array && len(v) != t.Len() {
			return nil, fault.BadInput("%q should have %d entries, but has %d", path, t.Len(), len(v))
		}
		for i := 0; i < len(v) && err == nil && (t.Kind() == reflect.Slice || t.Kind() == reflect.Array); i++ {
			v[i], err = conform(v[i], t.Elem(), path+"["+strconv.Itoa(i)+"]", strict)
		}
	case map[string]any:
		err = conformObject(v, t, path, strict)
	}
	return value, err
}

func conformObject(object map[string]any, t reflect.Type, path string, strict bool) (err error) {
	if t.Kind() != reflect.Struct && t.Kind() != reflect.Map {
		return nil
	}
	fields := Keys(t)
	for _, key := range slices.Sorted(maps.Keys(object)) {
		at := strings.TrimPrefix(path+"."+key, ".")
		field, known := fields[key]
		if t.Kind() == reflect.Map {
			field, known = t.Elem(), true
		}
		// Some programs write NaN as null, and that would silently leave the default in place.
		if known && strict && object[key] == nil && (field.Kind() <= reflect.Float64 || field.Kind() == reflect.String) {
			return fault.BadInput("%q should be %s, but is null", at, describeType(field))
		}
		if known {
			if object[key], err = conform(object[key], field, at, strict); err != nil {
				return err
			}
		} else if strict {
			return fault.BadInput("unknown key %q", at).WithChoices(key, "The keys are", slices.Sorted(maps.Keys(fields)))
		}
	}
	return nil
}

// Keys returns the JSON keys of a struct type, with the type of each.
func Keys(t reflect.Type) map[string]reflect.Type {
	keys := map[string]reflect.Type{}
	if t.Kind() != reflect.Struct {
		return keys
	}
	for _, f := range reflect.VisibleFields(t) {
		if key, _, _ := strings.Cut(f.Tag.Get("json"), ","); key != "" && key != "-" {
			keys[key] = f.Type
		}
	}
	return keys
}

func isInteger(t reflect.Type) bool { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Uint64 }

func describeType(t reflect.Type) string {
	switch k := t.Kind(); {
	case isInteger(t):
		return "a whole number"
	case k == reflect.Float32, k == reflect.Float64:
		return "a number"
	case k == reflect.Bool:
		return "true or false"
	case k == reflect.String:
		return "a string"
	case k == reflect.Slice, k == reflect.Array:
		return "an array"
	}
	return "an object"
}
