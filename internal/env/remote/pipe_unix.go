//go:build unix && !linux

package remote

import (
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A pipe is the two files that lead to a peer. A read first waits in the kernel, where the peer's
// write wakes it directly. Parking in Go's poller costs about as much again as the whole exchange,
// but can be ended by closing the file, so a slow reply is left to it.
type pipe struct {
	io.Writer
	in   *os.File
	conn syscall.RawConn
}

func newPipe(in, out *os.File) io.ReadWriter {
	conn, _ := in.SyscallConn() // it fails only for a nil file
	return &pipe{out, in, conn}
}

func (p *pipe) Read(data []byte) (int, error) {
	_ = p.conn.Control(poll) // the read meets any error again
	return p.in.Read(data)
}

func poll(fd uintptr) {
	const milliseconds = 10
	_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, milliseconds)
}
