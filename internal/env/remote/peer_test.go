//go:build unix

package remote

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/worlds/halfcheetah"
)

// The test binary is also the programs that the tests start.
func TestMain(m *testing.M) {
	switch {
	case len(os.Args) == 3 && os.Args[1] == "peer":
		runPeer(os.Args[2])
	case len(os.Args) == 3 && os.Args[1] == "tool":
		runTool(os.Args[2])
	default:
		m.Run()
	}
}

// peer returns a command that serves the cheetah, with one of the quirks or none. After the word
// "corridor" it serves that instead.
func peer(quirk string) string {
	return fmt.Sprintf("GORACE=atexit_sleep_ms=0 '%s' peer '%s'", os.Args[0], quirk)
}

func cheetah() env.Source {
	return env.NewSimulator(halfcheetah.New(halfcheetah.DefaultPoints(), 30), 0.1, []byte(`{"a": "scene"}`))
}

// An exchange is a request and its answer, which a quirk may change.
type exchange struct {
	formats.EnvRequest
	description formats.EnvDescription
	reply       formats.EnvReply
}

func atStep(quirk func(*formats.EnvReply)) func(*exchange) {
	return func(e *exchange) {
		if e.Op == formats.EnvStep {
			quirk(&e.reply)
		}
	}
}

var quirks = map[string]func(*exchange){
	"dies":      atStep(func(*formats.EnvReply) { os.Exit(7) }),
	"hangs":     atStep(func(*formats.EnvReply) { time.Sleep(time.Hour) }),
	"prints":    atStep(func(*formats.EnvReply) { fmt.Println("stepping") }),
	"refuses":   atStep(func(r *formats.EnvReply) { r.Error = "out of fuel" }),
	"short":     atStep(func(r *formats.EnvReply) { r.State = r.State[1:] }),
	"nan":       atStep(func(r *formats.EnvReply) { r.State[9] = math.NaN() }),
	"inf":       atStep(func(r *formats.EnvReply) { r.Reward[0] = math.Inf(1) }),
	"unlisted":  atStep(func(r *formats.EnvReply) { r.Labels[0] = 1 << 5 }),
	"unjudged":  atStep(func(r *formats.EnvReply) { r.Labels = nil }),
	"ends":      atStep(func(r *formats.EnvReply) { r.Terminated = append(r.Terminated, true) }),
	"margins":   atStep(func(r *formats.EnvReply) { r.Margins[0] = 1 }),
	"unseeded":  atStep(func(r *formats.EnvReply) { r.State[1] += 1e-9 * float64(os.Getpid()) }),
	"sceneless": func(e *exchange) { e.description.Scene = nil },
	"fickle":    func(e *exchange) { e.description.Horizon = os.Getpid() },
	"boasts":    func(e *exchange) { e.description.Deterministic = true },
	"newer":     func(e *exchange) { e.description.Version = 2 },
	"forgets": func(e *exchange) {
		for _, snapshot := range e.reply.Snapshots {
			if len(snapshot) > 0 {
				snapshot[len(snapshot)-1]++ // part of the random stream
			}
		}
	},
	"raises": atStep(func(r *formats.EnvReply) {
		fmt.Fprintln(os.Stderr, "  File \"e.py\", line 3, in step")
		r.Error = "step() raised KeyError: 3"
	}),
	"cuts":      atStep(func(r *formats.EnvReply) { r.Truncated = r.Truncated[1:] }),
	"masks":     atStep(func(r *formats.EnvReply) { r.Mask = []byte{1} }),
	"offers":    atStep(func(r *formats.EnvReply) { r.Snapshots = [][]byte{{1}} }),
	"owes":      atStep(func(r *formats.EnvReply) { r.Replayed = -1 }),
	"replays":   atStep(func(r *formats.EnvReply) { r.Replayed = 1 }),
	"fraction":  atStep(func(r *formats.EnvReply) { r.State[1] += 0.5 }),
	"strays":    atStep(func(r *formats.EnvReply) { r.State[0] = 10 }),
	"forbids":   atStep(func(r *formats.EnvReply) { r.Mask = []byte{0, 0, 0, 7, 7, 0, 0, 0} }),
	"unmasked":  atStep(func(r *formats.EnvReply) { r.Mask = nil }),
	"stillborn": func(e *exchange) { e.reply.Truncated = slices.Repeat([]bool{true}, len(e.Lanes)) },
	"open": func(e *exchange) {
		e.description.Propositions, e.description.Notes = e.Propositions, []string{strconv.Itoa(os.Getpid())}
	},
	"picky": func(e *exchange) { e.description.Horizon += len(e.Propositions) },
	"misoffers": atStep(func(r *formats.EnvReply) {
		for _, snapshot := range r.Snapshots {
			if len(snapshot) > 0 {
				snapshot[len(snapshot)-1]++
			}
		}
	}),
	"reseeds": func(e *exchange) {
		if e.Op == formats.EnvRestore && len(e.Seeds) > 0 {
			e.reply.Margins[0]--
		}
	},
	"minimal": func(e *exchange) {
		d, r := &e.description, &e.reply
		d.Center, d.Scale, d.Scene, d.Reach, d.Snapshots, d.Shortcuts = nil, nil, nil, 0, false, false
		r.Margins, r.Reward, r.Terminated, r.Truncated, r.Snapshots = nil, nil, nil, nil, nil
	},
}

func runPeer(quirk string) {
	source := cheetah()
	if rest, ok := strings.CutPrefix(quirk, "corridor "); ok {
		source, quirk = corridor(), rest
	}
	if quirks[quirk] == nil {
		if err := ServeStdio(source); err != nil {
			panic(err)
		}
		return
	}
	fmt.Fprint(os.Stderr, strings.Repeat("chatter\n", 20_000), "last words\n")
	requests, toServer := io.Pipe()
	fromServer, replies := io.Pipe()
	go func() { panic(Serve(source, requests, replies)) }()
	tool, server := formats.NewEnvStream(os.Stdin, os.Stdout), formats.NewEnvStream(fromServer, toServer)
	for e := new(exchange); tool.Read(&e.EnvRequest) == nil; {
		var answer formats.EnvMessage = &e.reply
		if e.Op == formats.EnvDescribe {
			answer = &e.description
		}
		_, _ = server.Write(&e.EnvRequest), server.Read(answer) // the test sees any failure
		quirks[quirk](e)
		_ = tool.Write(answer)
	}
}

// runTool starts a program, and after an interrupt takes a snapshot, as the trainer does.
func runTool(command string) {
	interrupt := make(chan os.Signal, 1)
	signal.Notify(interrupt, os.Interrupt)
	p, err := Start(command)
	if err != nil {
		panic(err)
	}
	defer p.Close()
	b, _ := p.Open(1)
	fmt.Println(b.Reset([]int{0}, []uint64{1}))
	<-interrupt
	fmt.Println(b.Snapshot(make([][]byte, 1), []int{0}))
}

// startTool runs runTool in a process group of its own, as a shell would, on a program that starts
// a process which never ends. All of them hold the pipe "alive" open.
func startTool(t *testing.T) (tool *exec.Cmd, stdout io.Reader, alive *os.File) {
	fifo := t.TempDir() + "/alive"
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		t.Fatal(err)
	}
	tool = exec.Command(os.Args[0], "tool", fmt.Sprintf("exec 5>'%s'; sleep 600 & %s; wait", fifo, peer("")))
	tool.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	stdout, _ = tool.StdoutPipe()
	if err := tool.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = tool.Process.Kill(), tool.Wait() })
	alive, err := os.Open(fifo)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { alive.Close() })
	expectSuccess(t, stdout)
	return tool, stdout, alive
}

func expectSuccess(t *testing.T, stdout io.Reader) {
	t.Helper()
	line := make([]byte, 1000)
	if n, _ := stdout.Read(line); !bytes.Equal(line[:n], []byte("<nil>\n")) {
		t.Fatalf("the tool said %q", line[:n])
	}
}

func expectAllGone(t *testing.T, alive *os.File) {
	t.Helper()
	gone := make(chan struct{})
	go func() {
		_, _ = io.ReadAll(alive)
		close(gone)
	}()
	select {
	case <-gone:
	case <-time.After(time.Minute):
		t.Fatal("a process outlived the tool")
	}
}

func TestNothingOutlivesAKilledTool(t *testing.T) {
	t.Parallel()
	tool, _, alive := startTool(t)
	if err := tool.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	expectAllGone(t, alive)
}

func TestCtrlCLeavesTheProgramToTheTool(t *testing.T) {
	t.Parallel()
	tool, stdout, alive := startTool(t)
	if err := syscall.Kill(-tool.Process.Pid, syscall.SIGINT); err != nil {
		t.Fatal(err)
	}
	expectSuccess(t, stdout)
	expectAllGone(t, alive)
}
