package host

import (
	"os"

	"golang.org/x/sys/windows"
)

// EnableANSI tells a terminal to obey ANSI codes, and reports whether it will.
func EnableANSI(terminal *os.File) bool {
	const obey = windows.ENABLE_PROCESSED_OUTPUT | windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING
	console, mode := windows.Handle(terminal.Fd()), uint32(0)
	return windows.GetConsoleMode(console, &mode) == nil && windows.SetConsoleMode(console, mode|obey) == nil
}
