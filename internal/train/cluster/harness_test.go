//go:build cluster && unix

package cluster_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/remote"
	"parmod/internal/testutil/testfiles"
	"parmod/internal/testutil/testtools"
	"parmod/internal/train/traintest"
)

// These tests run a real nats-server and the real tools, as processes of their own, on loopback.

// With the argument "slow", the test binary is a program whose steps take 2 ms.
func TestMain(m *testing.M) {
	if !slices.Equal(os.Args[1:], []string{"slow"}) {
		testtools.Main(m)
		return
	}
	slow := traintest.Alter(traintest.Plane)
	slow.After = func(*env.Frame) { time.Sleep(2 * time.Millisecond) }
	if err := remote.Serve(slow, os.Stdin, os.Stdout); err != nil {
		panic(err)
	}
}

// longest bounds every wait, so that a hang fails with the logs.
const longest = 90 * time.Second

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > longest {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func write(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// A process is a program that ends with the test at the latest.
type process struct {
	*exec.Cmd
	t    *testing.T
	path string // of all that it prints
	done chan struct{}
}

// start runs a tool. As in a shell, variables of the environment may come before its name.
func start(t *testing.T, words ...string) *process {
	at := slices.IndexFunc(words, func(word string) bool { return !strings.Contains(word, "=") })
	p := &process{exec.Command(filepath.Join(testtools.Folder(t), words[at]), words[at+1:]...), t, write(t, ""), make(chan struct{})}
	log := must(os.Create(p.path))
	defer log.Close()
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), words[:at]...), log, log
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.Wait() // the status is in ProcessState
		close(p.done)
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("%s\n%.4000s", strings.Join(words, " "), p.output())
		}
	})
	return p
}

func (p *process) output() string { return string(must(os.ReadFile(p.path))) }

func (p *process) kill() {
	_ = p.Process.Kill() // it may have ended
	<-p.done
}

func (p *process) signal(s syscall.Signal) {
	p.t.Helper()
	if err := p.Process.Signal(s); err != nil {
		p.t.Fatal(err)
	}
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// says waits until the process has printed something, and returns the match and its groups.
func (p *process) says(pattern string) (match []string) {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	eventually(p.t, pattern, func() bool {
		ended := p.ended()
		match = re.FindStringSubmatch(p.output())
		return match != nil || ended
	})
	if match == nil {
		p.t.Fatalf("it ended without printing %q", pattern)
	}
	return match
}

// exits waits for the end, which must have one of the statuses.
func (p *process) exits(statuses ...int) *process {
	p.t.Helper()
	eventually(p.t, "the end of "+p.Path, p.ended)
	if got := p.ProcessState.ExitCode(); !slices.Contains(statuses, got) {
		p.t.Fatalf("the exit status is %d, not one of %v", got, statuses)
	}
	return p
}

type server struct {
	*process
	url, settings string
}

var buildServer sync.Once

func newServer(t *testing.T, settings string) *server {
	buildServer.Do(func() {
		build := exec.Command("go", "build", "-ldflags=-s -w", "-o", testtools.Folder(t), "github.com/nats-io/nats-server/v2")
		build.Dir = testfiles.Project(t, "tools/nats-server")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("cannot build nats-server: %v\n%s", err, output)
		}
	})
	s := &server{settings: settings}
	s.listen(t, "-1")
	return s
}

// jetStream is the line of a server's settings that switches JetStream on.
const jetStream = "jetstream: enabled\n"

func (s *server) listen(t *testing.T, port string) {
	s.process = start(t, "TMPDIR="+t.TempDir(), "nats-server", "-a", "127.0.0.1", "-p", port, "-c", write(t, s.settings))
	s.url = "nats://" + s.says(`(?s)client connections on (\S+).*Server is ready`)[1]
}

func (s *server) restart() {
	s.kill()
	s.listen(s.t, s.url[strings.LastIndex(s.url, ":")+1:])
}

func (s *server) worker(flags ...string) *process {
	w := start(s.t, slices.Concat([]string{"parmod-train", "worker", "--cluster", s.url, "--workers", "1"}, flags)...)
	w.says("waiting for runs")
	return w
}

// streams returns the number of streams on the server, which includes every bucket.
func (s *server) streams() int {
	conn := must(nats.Connect(s.url))
	defer conn.Close()
	return must(must(jetstream.New(conn)).AccountInfo(context.Background())).Streams
}

// A training is the arguments of parmod-train for a short run of fixed length.
type training []string

const (
	small = "--until budget --hidden 16,16 --actors 1 --envs 16 --batch 64 --workers 1 --eval-episodes 5 --inherit --share 0 "
	ppo   = small + "--together 2000 --algo ppo --rollout 32 --cycles 1 --epochs 2 "
	sac   = small + "--together 2000 --algo sac --rollout 4 --cycles 8 --warmup 256 --updates-per-step 0.05 --buffer 4000 "
)

func newTraining(t *testing.T, task string, phases int, flags string) training {
	dfa := start(t, "ltlf2dfa", testfiles.Project(t, "examples/tasks/"+task+".ltlf")).exits(0)
	ranks := start(t, "tpc", "-n", fmt.Sprint(phases), dfa.path).exits(0)
	return append([]string{"parmod-train", ranks.path}, strings.Fields(flags)...)
}

type run struct {
	*process
	folder string
}

func (tr training) start(t *testing.T, folder string, flags ...string) run {
	return run{start(t, slices.Concat(tr, []string{"-o", folder}, flags)...), folder}
}

func (tr training) local(t *testing.T) result { return tr.start(t, t.TempDir()).result() }

func (tr training) on(s *server, flags ...string) run {
	return tr.start(s.t, s.t.TempDir(), append([]string{"--cluster", s.url}, flags...)...)
}

func (r run) file(name string) []byte {
	data, _ := os.ReadFile(filepath.Join(r.folder, name)) // one that is missing counts as empty
	return data
}

// advances waits for some more evaluations.
func (r run) advances() {
	r.t.Helper()
	rows := func() int { return bytes.Count(r.file(formats.MetricsFile), []byte("\n")) }
	enough := rows() + 4
	eventually(r.t, "the run to advance", func() bool { return rows() >= enough || r.ended() })
}

// A result is all that a run leaves, but for its times.
type result struct {
	policy  []byte
	edges   []byte
	agents  [][]formats.Field
	metrics []formats.Metrics
}

// result waits for the run to use its budget, whether or not that solves the task.
func (r run) result() result {
	r.t.Helper()
	r.exits(0, 3)
	got := result{policy: r.file(formats.PolicyFile), agents: must(formats.ReadCheckpoint("", r.file(formats.CheckpointFile))).Agents}
	got.edges = r.file(formats.EdgesFile)
	for line := range bytes.Lines(r.file(formats.MetricsFile)) {
		var row formats.Metrics
		if err := json.Unmarshal(line, &row); err != nil {
			r.t.Fatal(err)
		}
		row.Seconds = 0
		got.metrics = append(got.metrics, row)
	}
	return got
}

// phases returns how many were trained.
func (r result) phases() int {
	return len(slices.DeleteFunc(slices.Clone(r.agents), func(a []formats.Field) bool { return len(a) == 0 }))
}

// matches compares the agents too, since the best policy may date from before a fault.
func (r run) matches(want result) {
	r.t.Helper()
	got := r.result()
	if len(got.policy) == 0 || !bytes.Equal(got.policy, want.policy) {
		r.t.Error("the policy is not the local run's")
	}
	if len(got.edges) == 0 || !bytes.Equal(got.edges, want.edges) {
		r.t.Error("the edges are not the local run's")
	}
	if !reflect.DeepEqual(got.agents, want.agents) {
		r.t.Error("the agents are not the local run's")
	}
	if !reflect.DeepEqual(got.metrics, want.metrics) {
		r.t.Error("the metrics are not the local run's")
	}
}
