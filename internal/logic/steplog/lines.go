package steplog

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// maxLine bounds a line in bytes, and with it the memory of a reader.
const maxLine = 16 << 20

// lines gives each line as soon as its end has come, whichever of \n, \r\n and \r that is.
type lines struct {
	name    string
	scanner *bufio.Scanner
	number  int      // of the last line that was given
	ahead   [][]byte // that have been read, and not yet given
}

func newLines(name string, r io.Reader) *lines {
	l, afterReturn := &lines{name: name, scanner: bufio.NewScanner(asUTF8(r))}, false
	l.scanner.Buffer(make([]byte, 64<<10), maxLine)
	l.scanner.Split(func(data []byte, atEOF bool) (advance int, line []byte, err error) {
		from := 0
		if afterReturn && len(data) > 0 && data[0] == '\n' {
			from = 1
		}
		for end := from; end < len(data); end += 256 { // a log may have just one of the two, so neither is sought far
			part := data[end:min(end+256, len(data))]
			if i := bytes.IndexByte(part, '\n'); i >= 0 {
				part = part[:i+1]
			}
			if i := bytes.IndexByte(part, '\r'); i >= 0 {
				part = part[:i+1]
			}
			if last := part[len(part)-1]; last == '\n' || last == '\r' {
				afterReturn = last == '\r'
				return end + len(part), data[from : end+len(part)-1], nil
			}
		}
		if atEOF && len(data) > from {
			return len(data), data[from:], nil
		}
		return 0, nil, nil
	})
	return l
}

// asUTF8 decodes UTF-16, which shows in the first two bytes. A first line has at least those.
func asUTF8(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, 16)
	switch start, _ := buffered.Peek(2); {
	case len(start) < 2:
	case start[1] == 0, string(start) == "\xff\xfe":
		return transform.NewReader(buffered, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder())
	case start[0] == 0, string(start) == "\xfe\xff":
		return transform.NewReader(buffered, unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder())
	}
	return buffered
}

func (l *lines) scan() ([]byte, error) {
	if !l.scanner.Scan() {
		switch err := l.scanner.Err(); {
		case errors.Is(err, bufio.ErrTooLong):
			return nil, fault.BadInput("%s has a line of more than %d MiB", l.name, maxLine>>20)
		case err != nil:
			return nil, err
		}
		return nil, io.EOF
	}
	line := l.scanner.Bytes()
	if !isASCII(line) || len(line) == 1 { // one byte may be DOS's mark for the end of a file
		if plain, err := text.Decode(l.name, line); err == nil { // a legacy code page will do in a column that is not read
			return plain, nil
		}
	}
	return line, nil
}

func isASCII(line []byte) bool {
	var all uint64
	for ; len(line) >= 8; line = line[8:] {
		all |= binary.LittleEndian.Uint64(line)
	}
	for _, c := range line {
		all |= uint64(c)
	}
	return all&0x8080808080808080 == 0
}

// next returns a line that is valid until the next call, or io.EOF.
func (l *lines) next() (line []byte, err error) {
	if len(l.ahead) > 0 {
		line, l.ahead = l.ahead[0], l.ahead[1:]
	} else if line, err = l.scan(); err != nil {
		return nil, err
	}
	l.number++
	return line, nil
}

// peek returns the line that comes after so many more, and waits for it if need be.
func (l *lines) peek(skip int) ([]byte, error) {
	for len(l.ahead) <= skip {
		line, err := l.scan()
		if err != nil {
			return nil, err
		}
		l.ahead = append(l.ahead, bytes.Clone(line))
	}
	return l.ahead[skip], nil
}

// content is like next, but passes over blank lines and comments.
func (l *lines) content() ([]byte, error) {
	for {
		if line, err := l.next(); err != nil || !isRemark(line) {
			return line, err
		}
	}
}

// errorPattern matches a first cell such as #N/A or #DIV/0!, which a spreadsheet writes and which starts no comment.
var errorPattern = regexp.MustCompile(`^#(?:N/[AVD]|\p{Lu}[\p{Lu}/0]*[!?])(?:[,;\t|]|$)|^#+[,;\t|]`)

func isRemark(line []byte) bool {
	line = bytes.TrimSpace(line)
	return len(line) == 0 || line[0] == '#' && !errorPattern.Match(line)
}

func (l *lines) place() string { return fmt.Sprintf("%s, line %d", l.name, l.number) }

func (l *lines) fail(format string, args ...any) *fault.Error {
	return fault.BadInput("%s: %s", l.place(), fmt.Sprintf(format, args...))
}
