package product

import (
	"errors"
	"strings"

	"parmod/internal/base/fault"
)

// askForNames adds to the error of an unknown variable how to name those that the bridge has only numbered.
func (t *Task) askForNames(err error) error {
	e, ok := errors.AsType[*fault.Error](err)
	if !ok || t.Env.State[0] != "s[0]" {
		return err
	}
	names := "NAME,NAME,..."
	if spaces := t.Env.Spaces; spaces != nil && len(spaces.Observation[0].Path) > 0 {
		var keys []string
		for _, part := range spaces.Observation {
			keys = append(keys, strings.TrimPrefix(part.Name(""), "."))
		}
		names = strings.Join(keys, ",")
	}
	return e.WithHint("the observation's %d numbers are s[0] and so on, unless parmod-gym is given --state %s", len(t.Env.State), names)
}
