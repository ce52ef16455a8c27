// Package text reads text as people save it. Every reader of a text format starts here, so that
// encodings, line ends and the debris of word processors are dealt with once.
package text

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	xunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"

	"parmod/internal/base/fault"
)

// Decode returns data as composed (NFC) UTF-8 with "\n" line ends, plain spaces and no invisible
// marks. It reads UTF-8, UTF-16 and UTF-32; a legacy code page is refused, since it cannot be told
// from its neighbours. Curly quotes are left to the parser, which knows where a string ends.
// The name is for messages.
func Decode(name string, data []byte) ([]byte, error) {
	data, err := toUTF8(data)
	if err != nil {
		return nil, fault.BadInput("%s: %w", name, err)
	}
	if isPlainASCII(data) {
		return data, nil
	}
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	for line, rest := 1, data; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if r == 0 || r == utf8.RuneError && size == 1 {
			return nil, fault.BadInput("%s:%d: byte 0x%02x is not UTF-8 text", name, line, rest[0]).
				WithHint("if this is a text file, save it as UTF-8")
		}
		if r == '\n' {
			line++
		}
		rest = rest[size:]
	}
	return norm.NFC.Bytes(bytes.Map(plainRune, data)), nil
}

func toUTF8(data []byte) ([]byte, error) {
	has := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// Without a mark, UTF-16 shows in the zero byte beside each of the first ASCII characters.
	zeroAt := func(i int) bool {
		return len(data) >= 4 && data[i] == 0 && data[i+2] == 0 && data[1-i] != 0 && data[3-i] != 0
	}
	switch {
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Bytes(data)
	case has("\xff\xfe"), has("\xfe\xff"), zeroAt(1):
		return xunicode.UTF16(xunicode.LittleEndian, xunicode.UseBOM).NewDecoder().Bytes(data)
	case zeroAt(0):
		return xunicode.UTF16(xunicode.BigEndian, xunicode.IgnoreBOM).NewDecoder().Bytes(data)
	}
	return data, nil
}

func isPlainASCII(data []byte) bool {
	for _, b := range data {
		if b >= utf8.RuneSelf || b < ' ' && b != '\n' && b != '\t' {
			return false
		}
	}
	return true
}

func plainRune(r rune) rune {
	switch {
	case r == '\r', r == '\u0085', r == '\u2028', r == '\u2029':
		return '\n'
	case r == '\ufeff', r == '\u200b', r == '\u2060', r == '\u00ad', r == '\x1a':
		return -1
	case r == '\u2212':
		return '-'
	case unicode.Is(unicode.Zs, r):
		return ' '
	}
	return r
}

// ParseCount reads a whole number, which may be written as 1000000, 1_000_000 or 1e6.
func ParseCount(s string) (int64, error) {
	plain := strings.ReplaceAll(strings.TrimSpace(s), "_", "")
	if n, err := strconv.ParseInt(plain, 10, 64); err == nil {
		return n, nil
	}
	f, err := strconv.ParseFloat(plain, 64)
	if err != nil || f != math.Trunc(f) {
		return 0, fault.BadInput("%q is not a whole number", s)
	}
	if math.Abs(f) > 1<<53 {
		return 0, fault.BadInput("%q is too large", s)
	}
	return int64(f), nil
}

// ParseTime reads a time that is not negative, written as 90s, 2m30s or a bare number of seconds.
func ParseTime(s string) (time.Duration, error) {
	written := strings.ReplaceAll(s, " ", "")
	if seconds, err := strconv.ParseFloat(written, 64); err == nil {
		written = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	d, err := time.ParseDuration(written)
	if err != nil || d < 0 {
		return 0, fault.BadInput("%q is not a time such as 90s or 2m30s", s)
	}
	return d, nil
}
