package steplog

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A slot is where a value of a row goes: the index of a number or, counted on from there, of a flag.
type slot int

// The slots of what a log may have besides.
const (
	episodeSlot slot = -1 - iota
	timeSlot
)

func (r *Reader) wanted() []string { return slices.Concat(r.needs.Numbers, r.needs.Flags) }

// truths has the words for a flag, in lower case.
var truths = map[string]float64{"true": 1, "yes": 1, "on": 1, "false": 0, "no": 0, "off": 0}

// truth reads one of those words, as 1 or 0.
func truth(text []byte) (x float64, ok bool) {
	var lower [5]byte
	if len(text) > len(lower) || len(text) == 0 || text[0] < 'A' {
		return 0, false
	}
	for i, c := range text {
		lower[i] = c | 0x20
	}
	x, ok = truths[string(lower[:len(text)])]
	return x, ok
}

// number reads a plain decimal number, or an infinity.
func number(text []byte) (float64, bool) {
	if x, ok := short(text); ok {
		return x, true
	}
	x, err := strconv.ParseFloat(string(text), 64)
	for _, c := range text {
		if c == '_' || c|0x20 == 'x' {
			return 0, false
		}
	}
	return x, err == nil && !math.IsNaN(x)
}

// short reads the usual number, of a few digits and no exponent. Both those and a power of ten are exact
// as floats, so their quotient is rightly rounded.
func short(text []byte) (x float64, ok bool) {
	sign, digits, scale, fraction := 1.0, int64(0), int64(1), false
	if len(text) > 0 && text[0] == '-' {
		sign, text = -1, text[1:]
	}
	for _, c := range text {
		switch {
		case c == '.' && !fraction:
			fraction = true
		case c-'0' > 9:
			return 0, false
		case fraction:
			scale *= 10
			fallthrough
		default:
			digits, ok = 10*digits+int64(c-'0'), len(text) <= 15
		}
	}
	return sign * float64(digits) / float64(scale), ok
}

// store puts a value in its slot.
func (r *Reader) store(at slot, text []byte) error {
	x, ok := truth(text)
	if !ok || at < 0 {
		x, ok = number(text)
	}
	switch flag := int(at) - len(r.needs.Numbers); {
	case at == timeSlot:
		r.clock.now, r.clock.given = x, ok
	case at == episodeSlot && (!ok || x != math.Trunc(x) || math.Abs(x) > math.MaxInt32):
		return r.fail("the episode is %q, which is not a whole number", text)
	case at == episodeSlot:
		r.step.Episode = int(x)
	case len(text) == 0:
		return r.fail("%q has no value", r.wanted()[at]).WithHint("each step needs all that the task reads")
	case flag < 0 && !ok:
		return r.fail("%q is %.60q, which is not a number", r.wanted()[at], text)
	case flag < 0:
		r.step.Numbers[at] = x
	case !ok || x != 0 && x != 1:
		return r.fail("%q is %.60q, which is not true, false, 1 or 0", r.wanted()[at], text).WithHint("to use a number, compare it with something")
	default:
		r.step.Flags[flag] = x == 1
	}
	return nil
}

var unitPattern = regexp.MustCompile(`\s*(?:\([^()]*\)|\[[^\[\]]*[^\[\]\d][^\[\]]*\])$`)

// loosely returns a name without its letter case and its unit, as in "Gap (m)", and with underscores for spaces.
func loosely(name string) string {
	return strings.Join(strings.Fields(strings.ToLower(unitPattern.ReplaceAllString(name, ""))), "_")
}

func takenFor(found, wanted string) string { return fmt.Sprintf("%q is taken for %q", found, wanted) }

// extraSlot returns the slot of a name that the task does not use, if it has one.
func extraSlot(name string) (at slot, ok bool) {
	switch loosely(name) {
	case "episode":
		return episodeSlot, true
	case "time", "t", "timestamp", "time_s", "time_ms":
		return timeSlot, true
	}
	return 0, false
}

// A clock follows the times of a log, if it has any.
type clock struct {
	now, before float64
	given, ran  bool
	counts      bool    // it is called t, and so may count steps
	tick        float64 // what a step adds, in the log's own unit
}

// checkClock notes rows that are not a step apart, since deadlines are counted in rows.
func (r *Reader) checkClock() {
	c := &r.clock
	elapsed, known := c.now-c.before, c.given && c.ran && r.step.T > 0
	if c.before, c.ran = c.now, c.given; !known || r.needs.Period == 0 {
		return
	}
	near := func(tick float64) bool { return math.Abs(elapsed-tick) < 0.4*tick }
	if c.tick == 0 { // seconds, their parts, or a count of steps
		ticks := []float64{r.needs.Period, 1e3 * r.needs.Period, 1e6 * r.needs.Period, 1e9 * r.needs.Period}
		if c.tick = ticks[max(slices.IndexFunc(ticks, near), 0)]; elapsed == 1 && c.counts {
			c.tick = 1
		}
	}
	if !near(c.tick) && !r.noted["clock"] {
		r.note("clock", fmt.Sprintf("the time has moved by %.4g, but each row counts as a step of %g s", elapsed, r.needs.Period))
	}
}
