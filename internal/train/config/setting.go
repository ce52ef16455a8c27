package config

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// A Setting describes one field of a [Config].
type Setting struct {
	Key, Help   string
	Group       string // a heading for the help
	Type        reflect.Type
	Choices     []string
	Least, Most float64
	Free        bool

	index   []int
	before  string
	readers []string // the learners and methods that read it; nil for all
}

// Settings lists every setting, in the order of the fields.
var Settings = listSettings()

func listSettings() (settings []Setting) {
	for _, f := range reflect.VisibleFields(reflect.TypeFor[Config]()) {
		s := Setting{Key: f.Tag.Get("json"), Help: f.Tag.Get("help"), Type: f.Type, Most: math.MaxInt64, index: f.Index}
		if s.Help == "" {
			continue
		}
		if len(f.Index) > 1 {
			s.Group = reflect.TypeFor[Config]().Field(f.Index[0]).Tag.Get("group")
		}
		s.before, s.readers = f.Tag.Get("before"), strings.Fields(f.Tag.Get("for"))
		_, s.Free = f.Tag.Lookup("free")
		if choices := f.Tag.Get("choices"); choices != "" {
			s.Choices = strings.Split(choices, ",")
		}
		if bounds := f.Tag.Get("range"); bounds != "" {
			if _, err := fmt.Sscanf(bounds, "%g,%g", &s.Least, &s.Most); err != nil {
				panic("config: bad range of " + s.Key)
			}
		}
		settings = append(settings, s)
	}
	return settings
}

// Flag returns the name of the setting's flag.
func (s *Setting) Flag() string { return strings.ReplaceAll(s.Key, "_", "-") }

// Affects reports whether the setting has any bearing on a run with some algorithm and method.
func (s *Setting) Affects(c *Config) bool {
	return len(s.readers) == 0 || slices.Contains(s.readers, c.Algo) || slices.Contains(s.readers, c.Method) || slices.Contains(s.readers, c.Accept)
}

// Retired reports whether the setting's mechanism has been replaced.
func (s *Setting) Retired() bool { return s.Group == "Retired" }

// IsSwitch reports whether the setting is on or off, so that its flag needs no value.
func (s *Setting) IsSwitch() bool { return s.Type.Kind() == reflect.Bool }

// Usage returns the help for the setting's flag.
func (s *Setting) Usage() string {
	switch {
	case s.Choices != nil:
		return s.Help + ": " + strings.Join(s.Choices, ", ")
	case s.IsSwitch():
		return s.Help + "; --" + s.Flag() + "=false turns it off"
	}
	return s.Help
}

func (s *Setting) in(c *Config) reflect.Value { return reflect.ValueOf(c).Elem().FieldByIndex(s.index) }

// Format returns the setting's value as it is written after its flag.
func (s *Setting) Format(c *Config) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(s.in(c).Interface()), "[]"), " ", ",")
}

// Layer returns the layer that gives the setting a value, written as after its flag.
func (s *Setting) Layer(value string) Layer {
	return func(c *Config) error {
		plain, err := text.Decode("--"+s.Flag(), []byte(value))
		if err != nil {
			return err
		}
		if err := parse(s.in(c), strings.TrimSpace(string(plain))); err != nil {
			return fault.BadInput("--%s: %w", s.Flag(), err)
		}
		return s.check("--"+s.Flag(), s.in(c))
	}
}

// Set returns the layer of settings written as "rate=1e-3 hidden=64,64".
func Set(settings string) Layer {
	return func(c *Config) error {
		for field := range strings.FieldsSeq(settings) {
			key, value, _ := strings.Cut(field, "=")
			at := slices.IndexFunc(Settings, func(s Setting) bool { return s.Key == key })
			if at < 0 {
				return fault.BadInput("unknown setting %q", key)
			}
			if err := Settings[at].Layer(value)(c); err != nil {
				return err
			}
		}
		return nil
	}
}

func parse(field reflect.Value, value string) error {
	if u, ok := field.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return u.UnmarshalText([]byte(value))
	}
	switch {
	case field.CanInt():
		n, err := text.ParseCount(value)
		field.SetInt(n)
		return err
	case field.CanFloat():
		x, err := strconv.ParseFloat(value, field.Type().Bits())
		if err != nil {
			return fmt.Errorf("%q is not a number", value)
		}
		field.SetFloat(x)
	case field.Kind() == reflect.Bool:
		on, err := strconv.ParseBool(value)
		if err != nil {
			return fmt.Errorf("%q is neither true nor false", value)
		}
		field.SetBool(on)
	case field.Kind() == reflect.Slice:
		parts := strings.Split(value, ",")
		field.Set(reflect.MakeSlice(field.Type(), len(parts), len(parts)))
		for i, part := range parts {
			if err := parse(field.Index(i), strings.TrimSpace(part)); err != nil {
				return err
			}
		}
	default:
		field.SetString(value)
	}
	return nil
}

func (c *Config) validate() error {
	for _, s := range Settings {
		if err := s.check(strconv.Quote(s.Key), s.in(c)); err != nil {
			return err
		}
	}
	return nil
}

// mostEntries bounds a setting that is a list.
const mostEntries = 8

// check returns an error, under a name, unless the value is one that the setting takes.
func (s *Setting) check(name string, value reflect.Value) error {
	inRange := true
	switch {
	case s.Choices != nil && !slices.Contains(s.Choices, value.String()):
		return fault.BadInput("unknown value %q for %s", value.String(), name).WithChoices(value.String(), "It takes", s.Choices)
	case value.Kind() == reflect.Slice:
		if value.Len() < 1 || value.Len() > mostEntries {
			return fault.BadInput("%s has %d entries; it takes 1 to %d", name, value.Len(), mostEntries)
		}
		for _, entry := range value.Seq2() {
			if err := s.check(name, entry); err != nil {
				return err
			}
		}
	case value.CanInt():
		inRange = float64(value.Int()) >= s.Least && float64(value.Int()) <= s.Most
	case value.CanFloat():
		x := float32(value.Float())
		inRange = x >= float32(s.Least) && x <= float32(s.Most)
	}
	if !inRange {
		return fault.BadInput("%s is %v; it must be from %g to %g", name, value.Interface(), s.Least, s.Most)
	}
	return nil
}

// A Duration is a time that is written as "90s" or "2m30s". A bare number is of seconds.
type Duration time.Duration

func (d Duration) String() string { return time.Duration(d).String() }

// MarshalText implements [encoding.TextMarshaler].
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Duration) UnmarshalText(data []byte) error {
	parsed, err := text.ParseTime(string(data))
	*d = Duration(parsed)
	return err
}

// UnmarshalJSON takes a string or a number of seconds.
func (d *Duration) UnmarshalJSON(data []byte) error {
	return d.UnmarshalText([]byte(strings.Trim(string(data), `"`)))
}
