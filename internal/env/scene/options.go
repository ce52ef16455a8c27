package scene

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/base/text"
	"parmod/internal/env"
)

// Limits beyond which a scene is more likely a slip than a wish.
const (
	maxHorizon = 100_000_000
	maxLength  = 1e6 // of any position, speed or radius
)

// setOptions sets keys of a document from "key=value,...".
func (k *Kind) setOptions(doc formats.SceneDocument, options string) error {
	clean, err := text.Decode("the options of "+k.Name, []byte(options))
	if err != nil {
		return err
	}
	var seen []string
	for option := range strings.SplitSeq(string(clean), ",") {
		key, value, _ := strings.Cut(option, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		switch {
		case key == "" && value == "":
			continue
		case !strings.Contains(option, "=") && slices.Contains(seen, "colors") && !slices.Contains(k.Options, key):
			return fault.BadInput("%s has no option %q", k.Name, key).WithHint("join colours with a plus: colors=red+blue")
		case !strings.Contains(option, "=") && (slices.Contains(seen, "shut") || slices.Contains(seen, "goals")) && !slices.Contains(k.Options, key):
			return fault.BadInput("%s has no option %q", k.Name, key).WithHint("join doors or rooms with a plus: shut=r00-r01+r01-r11")
		case !slices.Contains(k.Options, key):
			return fault.BadInput("%s has no option %q", k.Name, key).WithChoices(key, "It has", k.Options)
		case value == "":
			return fault.BadInput("the option %s of %s needs a value", key, k.Name).WithHint("write %s=VALUE", key)
		case slices.Contains(seen, key):
			return fault.BadInput("the option %s of %s is given twice", key, k.Name)
		}
		seen = append(seen, key)
		if err := set(field(doc, key), value); err != nil {
			return fmt.Errorf("the option %s of %s: %w", key, k.Name, err)
		}
	}
	return nil
}

// settings returns the options that are set in a document, as "key=value".
func (k *Kind) settings(doc formats.SceneDocument) (settings []string) {
	for _, key := range k.Options {
		if f := field(doc, key); !f.IsZero() && f.Kind() != reflect.Slice {
			settings = append(settings, fmt.Sprintf("%s=%v", key, reflect.Indirect(f)))
		}
	}
	return settings
}

// field returns the field of a document that has a JSON key.
func field(doc formats.SceneDocument, key string) reflect.Value {
	return reflect.ValueOf(doc).Elem().FieldByNameFunc(func(name string) bool { return strings.EqualFold(name, key) })
}

func set(f reflect.Value, value string) error {
	if f.Kind() == reflect.Pointer {
		f.Set(reflect.New(f.Type().Elem()))
		f = f.Elem()
	}
	switch target := f.Addr().Interface().(type) {
	case *string:
		*target = value
	case *[]string:
		*target = nil
		for item := range strings.SplitSeq(value, "+") {
			*target = append(*target, strings.TrimSpace(item))
		}
	case *float64:
		number, err := strconv.ParseFloat(value, 64)
		if err != nil || math.IsNaN(number) {
			return fault.BadInput("%q is not a number", value)
		}
		*target = number
	default:
		count, err := text.ParseCount(value)
		switch {
		case err != nil:
			return err
		case f.CanInt():
			f.SetInt(count)
		case count < 0:
			return fault.BadInput("it cannot be negative")
		default:
			f.SetUint(uint64(count))
		}
	}
	return nil
}

// orDefault fills in a field that was left out, and returns its value.
func orDefault[T any](field **T, value T) T {
	if *field == nil {
		*field = &value
	}
	return **field
}

// within checks the range of the number under a key.
func within[T int | float64](key string, value, low, high T) error {
	if value < low || value > high {
		plain := func(v T) string { return strconv.FormatFloat(float64(v), 'f', -1, 64) }
		return fault.BadInput("%q must be between %s and %s, but is %v", key, plain(low), plain(high), value)
	}
	return nil
}

// pairWithin checks that a pair of numbers is there, and the range of both.
func pairWithin(key string, pair *[2]float64, low, high float64) error {
	if pair == nil {
		return fault.BadInput("%q is missing", key)
	}
	if err := within(key+"[0]", pair[0], low, high); err != nil {
		return err
	}
	return within(key+"[1]", pair[1], low, high)
}

// switched reports whether a key with two values has the one that is not its default, and drops
// the default from the document.
func switched(key string, value *string, byDefault, other string) (bool, error) {
	switch *value {
	case other:
		return true, nil
	case "", byDefault:
		*value = ""
		return false, nil
	}
	return false, fault.BadInput("unknown value %q for %q", *value, key).
		WithChoices(*value, "It takes", []string{byDefault, other})
}

// checkNames checks the names of a scene's propositions.
func checkNames(names []string) error {
	if len(names) > env.MaxPropositions {
		return fault.BadInput("a scene can have %d propositions, but this has %d", env.MaxPropositions, len(names))
	}
	for i, name := range names {
		switch {
		case name == "":
			return fault.BadInput("a proposition has no name")
		case name != strings.TrimSpace(name) || strings.ContainsFunc(name, unicode.IsControl):
			return fault.BadInput("the name %q has a control character, or a space at one end", name)
		case slices.Contains(names[:i], name):
			return fault.BadInput("two propositions are named %q", name)
		}
	}
	return nil
}
