//go:build unix

package remote

import (
	"os/exec"
	"syscall"
)

func shell(command string) *exec.Cmd { return exec.Command("/bin/sh", "-c", command) }

// startBound starts a command whose processes cannot outlive this one, and returns what kills them.
//
// They get a process group of their own, which a terminal's Ctrl-C does not reach. Its leader is a
// guard that waits on a pipe from this process. However this process ends, the system closes the
// pipe, and the guard kills the group.
func startBound(cmd *exec.Cmd) (kill func(), err error) {
	guard := shell("trap '' HUP INT TERM; read _; kill -s KILL 0")
	guard.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if _, err := guard.StdinPipe(); err != nil { // guard keeps the pipe open until its Wait
		return nil, err
	}
	if err := guard.Start(); err != nil {
		return nil, err
	}
	kill = func() {
		_ = syscall.Kill(-guard.Process.Pid, syscall.SIGKILL)
		if cmd.Process != nil {
			_ = cmd.Process.Kill() // in case it has left the group
		}
		_ = guard.Wait()
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: guard.Process.Pid}
	if err := cmd.Start(); err != nil {
		kill()
		return nil, err
	}
	return kill, nil
}
