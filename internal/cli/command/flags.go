package command

import (
	"slices"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// Choice returns the value of a string flag, which must be one of the choices.
func Choice(c *cli.Context, flag string, choices ...string) (string, error) {
	value := c.String(flag)
	if !slices.Contains(choices, value) {
		return "", fault.BadInput("unknown value %q for --%s", value, flag).WithChoices(value, "It takes", choices)
	}
	return value, nil
}

// A ValueFlag is a string flag whose value has a name that its help does not use. Only the help of
// [WithShortHelp] and the generated manuals show that name.
type ValueFlag struct {
	cli.StringFlag
	ValueName string
}

// CountFlag returns a flag for a whole number of at least least, which may be written as 1e6.
// Read it with [cli.Context.Int] or [cli.Context.Int64].
func CountFlag(name string, value, least int64, usage string) *cli.GenericFlag {
	return &cli.GenericFlag{Name: name, Value: &count{value, least}, Usage: usage}
}

// OptionalCount is a [CountFlag] whose value is -1 unless it is given. Otherwise says, for the help,
// what happens then.
func OptionalCount(name string, least int64, usage, otherwise string) *cli.GenericFlag {
	flag := CountFlag(name, -1, least, usage)
	flag.DefaultText = otherwise
	return flag
}

type count struct{ value, least int64 }

func (n *count) String() string { return strconv.FormatInt(n.value, 10) }

func (n *count) Set(s string) (err error) {
	if n.value, err = text.ParseCount(s); err == nil && n.value < n.least {
		return fault.BadInput("it must be at least %d", n.least)
	}
	return err
}

// TimeFlag returns a flag for a time of at least least. Read it with [cli.Context.Duration].
func TimeFlag(name string, value, least time.Duration, usage string) *cli.GenericFlag {
	return &cli.GenericFlag{Name: name, Value: &span{value, least}, Usage: usage}
}

type span struct{ value, least time.Duration }

func (d *span) String() string { return d.value.String() }

func (d *span) Set(s string) (err error) {
	if d.value, err = text.ParseTime(s); err == nil && d.value < d.least {
		return fault.BadInput("it must be at least %s", d.least)
	}
	return err
}
