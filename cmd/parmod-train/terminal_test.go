//go:build slow && linux

package main

import (
	"regexp"
	"testing"
	"time"
)

// This needs tmux, which keeps a screen as a terminal does. The server is the test's own.
func TestTheLiveDisplayInARealTerminal(t *testing.T) {
	const tmux = "tmux -u -S socket -f /dev/null "
	sh := shellWithTask(t)
	sh.Write("run.sh", "trap : INT; ("+smallRun+"--steps 1e15); echo status $?; read line")
	sh.Run(tmux + "new-session -d -x 100 -y 14 'sh run.sh'")
	defer sh.Run(tmux + "kill-server")
	await := func(pattern string) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(100 * time.Millisecond) {
			if screen := sh.Run(tmux + "capture-pane -p -J -S -"); regexp.MustCompile(pattern).Match(screen) {
				t.Logf("\n%s", screen)
				return
			} else if time.Now().After(deadline) {
				t.Fatalf("the screen never matches %s:\n%s", pattern, screen)
			}
		}
	}
	// The whole history holds one table, however often that has been drawn, and no binary.
	const table = `\Aparmod-train: scene: .*\nparmod-train: no effect on PPO: .*\nparmod-train: the run goes to runs/[-0-9]+ *\n` +
		`[1-9][0-9.]* s, .* steps .*\nbest .* steps left *\nphase +state +steps +steps/s +success *\n( +\d  training .*% [█·]{20} *\n){3}`
	await(table + `\s*\z`)
	sh.Run(tmux + "send-keys C-c")
	await(table + `.*stopped \(interrupted\).*\nparmod-train: interrupted *\n.*--resume *\nstatus 130\s*\z`)
	sh.Run("parmod-eval runs/* --episodes 1")
}
