//go:build !windows

package host

import "os"

// EnableANSI tells a terminal to obey ANSI codes, and reports whether it will. Only Windows needs telling.
func EnableANSI(*os.File) bool { return true }
