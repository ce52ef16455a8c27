package remote

import (
	"io"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A pipe is the two files that lead to a peer, tuned for many short exchanges.
//
// Go's scheduler costs more than such an exchange: parking in its poller wakes other threads, and
// so does a system call that lasts, whose processor is handed on. So while the peer is quick, a pipe
// makes its calls without telling the scheduler. Nothing is lost by that, as the peer is using the
// core meanwhile. A slow peer is waited for in the poller: a few system calls that last would hold every
// processor for milliseconds, while the learner and the cluster's messages wait for one.
type pipe struct {
	in, out         *os.File
	inConn, outConn syscall.RawConn
	slow            int // how many waits in a row were long

	// The transfer under way. The functions are made once, so that a transfer allocates nothing.
	data        []byte
	moved       int
	read, write func(fd uintptr)
}

const (
	longWait = 200 * time.Microsecond
	maxSlow  = 3
	// maxPoll ends a wait in the kernel, which closing the file cannot.
	maxPoll = 10 * time.Millisecond
)

func newPipe(in, out *os.File) io.ReadWriter {
	p := &pipe{in: in, out: out}
	p.inConn, _ = in.SyscallConn() // it fails only for a nil file
	p.outConn, _ = out.SyscallConn()
	p.read, p.write = p.rawRead, p.rawWrite
	return p
}

func (p *pipe) Read(data []byte) (int, error) {
	began := time.Now()
	n, err := 0, error(nil)
	if p.slow < maxSlow {
		n = p.try(p.inConn, p.read, data)
	}
	if n == 0 {
		n, err = p.in.Read(data)
	}
	if p.slow = min(p.slow+1, maxSlow); time.Since(began) < longWait {
		p.slow = 0
	}
	return n, err
}

func (p *pipe) Write(data []byte) (int, error) {
	n := p.try(p.outConn, p.write, data)
	if n == len(data) {
		return n, nil
	}
	rest, err := p.out.Write(data[n:])
	return n + rest, err
}

// try returns how many bytes a raw call moved. The file's own method meets any error again.
func (p *pipe) try(conn syscall.RawConn, call func(fd uintptr), data []byte) int {
	p.data, p.moved = data, 0
	_ = conn.Control(call)
	return p.moved
}

func (p *pipe) rawRead(fd uintptr) {
	wanted, timeout := [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, unix.NsecToTimespec(int64(maxPoll))
	// The signal by which the runtime preempts a goroutine ends this call too.
	ready, _, _ := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&wanted)), 1, uintptr(unsafe.Pointer(&timeout)), 0, 0, 0)
	if ready == 1 {
		p.transfer(unix.SYS_READ, fd)
	}
}

func (p *pipe) rawWrite(fd uintptr) { p.transfer(unix.SYS_WRITE, fd) }

func (p *pipe) transfer(call, fd uintptr) {
	if n, _, errno := unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p.data))), uintptr(len(p.data))); errno == 0 {
		p.moved = int(n)
	}
}
