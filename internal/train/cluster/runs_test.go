//go:build cluster && unix

package cluster_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"parmod/formats"
	"parmod/internal/testutil/testtools"
)

// The runs share one server and two workers, all at once. The server's limit on size is below that
// of a model, so both ways of sending are used.
func TestSameBytesAsLocal(t *testing.T) {
	t.Parallel()
	const task3, task6 = "--env waterworld:size=30,horizon=300,speed=3 ", "--env racecar "
	s := newServer(t, jetStream+"max_payload: 16384")
	s.worker()
	s.worker("--workers", "2")
	cases := map[string]training{
		"task 3, PPO":  newTraining(t, "task03", 6, task3+ppo+"--steps 40000 --share 0.3"),
		"task 3, SAC":  newTraining(t, "task03", 6, task3+sac+"--steps 30000"),
		"task 6, PPO":  newTraining(t, "task06", 10, task6+ppo+"--steps 60000"),
		"task 6, SAC":  newTraining(t, "task06", 10, task6+sac+"--steps 40000"),
		"many modules": newTraining(t, "office-coffee", 2, "--env office --until budget --algo q --method qrm --steps 20000 --workers 1"),
	}
	runs := map[string]run{}
	for name, tr := range cases {
		runs[name] = tr.on(s, "--cluster-wait", "60s", "--cluster-lease", "20s")
	}
	for name, tr := range cases {
		want := tr.local(t)
		t.Logf("%s: %d phases, %d evaluations", name, want.phases(), len(want.metrics))
		if strings.HasPrefix(name, "task") && want.phases() < 2 {
			t.Errorf("%s has too few phases to exchange anything", name)
		}
		runs[name].matches(want)
	}
	if n := s.streams(); n > 0 {
		t.Errorf("%d streams are left", n)
	}
}

// The general defaults add archives and long rollouts to what an agent holds. A worker is lost on the way.
func TestTheGeneralDefaultsGiveTheSameBytesAsLocal(t *testing.T) {
	t.Parallel()
	serve := filepath.Join(testtools.Folder(t), "envsim") + " serve --no-snapshots --env office:noise=0.1,horizon=100"
	for name, source := range map[string][]string{"a built-in world": nil, "a program without snapshots": {"--env-cmd", serve}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := append(newTraining(t, "office-patrol", 4, "--observe encoded --until budget --steps 60000 --workers 1"), source...)
			if source == nil {
				tr = append(tr, "--env", "office:noise=0.1,horizon=100")
			}
			want := tr.local(t)
			if want.phases() < 2 {
				t.Fatal("there are too few phases to exchange anything")
			}
			s := newServer(t, jetStream)
			first, _ := s.worker(source...), s.worker(source...)
			r := tr.on(s, "--cluster-lease", "2s", "--cluster-wait", "60s")
			r.says(`(?s)joined with.*joined with`)
			r.advances()
			first.kill()
			r.matches(want)
		})
	}
}

func TestIdleWorkersLendProcessesToASlowProgramAndMayBeLost(t *testing.T) {
	t.Parallel()
	source := []string{"--env-cmd", os.Args[0] + " slow"}
	ranks := start(t, "tpc", "-n", "1", start(t, "ltlf2dfa", "-f", "F(a & X F(b & X F(a & b)))").exits(0).path).exits(0)
	tr := slices.Concat(training{"parmod-train", ranks.path}, source,
		strings.Fields("--until budget --steps 4000 --algo ppo --hidden 8 --envs 3 --rollout 16 --epochs 1"))
	local := tr.start(t, t.TempDir())

	s := newServer(t, jetStream)
	holder := s.worker(source...)
	r := tr.on(s, "--cluster-lease", "2s", "--cluster-wait", "60s")
	r.advances() // so that the others come once episodes are under way
	lender, _ := s.worker(source...), s.worker(source...)
	holder.says("has 2 processes on other workers")
	lender.kill()
	r.matches(local.result())
	holder.says("(?s)has 2 processes.*has 1 process on")
}

// Skills, a memory, monitors, and the weights that a run starts from, reach a worker with the calibration.
func TestAllTasksAndOriginsGiveTheSameBytesAsLocal(t *testing.T) {
	t.Parallel()
	const brief = "--hidden 8 --batch 16 --warmup 200 --cycles 4 --eval-episodes 5 --until budget --steps 3000 --workers 1 "
	s, sh := newServer(t, jetStream), testtools.NewShell(t)
	s.worker()
	sh.Run("ltlf2dfa -f 'F(a & F b)' | tpc -n 2 > task.json")
	sh.Run(`printf 'slow: always(abs(omega) < 7)\nback: always((omega > 2) implies eventually[0, 9](omega < 1))\n' > list.spec; ltlf2dfa list.spec | tpc > listed.json`)
	for _, run := range [][2]string{
		{"skills", "--all-tasks --env letters:size=5,letters=3"}, {"sharp", "task.json --from skills"},
		{"fresh", "task.json --env letters:size=5,letters=3"}, {"again", "task.json --from fresh --seed 2"},
		{"rings", "--all-tasks --env zones:count=2,horizon=200"}, {"memory", "task.json --env letters:size=5,letters=3 --memory --algo ddqn"},
		{"listed", "listed.json --env pendulum --optimize return --min-success 0.5"},
	} {
		sh.Run(fmt.Sprintf(`parmod-train %[2]s -o %[1]s || test $? = 3
			parmod-train %[2]s --cluster %[3]s --cluster-wait 60s > remote || test $? = 3
			cmp remote %[1]s/policy.msgpack`, run[0], brief+run[1], s.url))
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	tr := newTraining(t, "task01", 6, sac+"--steps 100000 --share 0.1")
	want := tr.local(t)
	quick := []string{"--cluster-lease", "2s", "--cluster-wait", "60s"}
	const lost = `is lost, with [1-9]`

	// Each fault befalls a run that has two workers, and returns the run that is to finish.
	for name, fault := range map[string]func(s *server, r run, first, second *process) run{
		"a worker is killed": func(_ *server, r run, first, _ *process) run {
			first.kill()
			r.says(lost)
			return r
		},
		"a worker is paused past its lease": func(_ *server, r run, first, second *process) run {
			first.signal(syscall.SIGSTOP)
			r.says(lost)
			first.signal(syscall.SIGCONT)
			first.says(`(?s)left run .*joined run`)
			second.signal(syscall.SIGTERM) // so that the woken worker has to do the rest
			return r
		},
		"workers leave and join": func(s *server, r run, first, second *process) run {
			first.signal(syscall.SIGTERM)
			second.signal(syscall.SIGINT)
			first.exits(143)
			second.exits(130)
			s.worker()
			r.says(`(?s)left\n.*left\n`)
			return r
		},
		"the server is restarted": func(s *server, r run, _, _ *process) run {
			s.restart()
			r.says(lost)
			return r
		},
		"the coordinator is paused past its lease": func(_ *server, r run, first, _ *process) run {
			r.signal(syscall.SIGSTOP)
			first.says("left run")
			r.signal(syscall.SIGCONT)
			r.says(lost)
			return r
		},
		"the coordinator is killed": func(s *server, r run, _, _ *process) run {
			eventually(s.t, "a checkpoint", func() bool { return len(r.file(formats.CheckpointFile)) > 0 })
			r.signal(syscall.SIGKILL)
			r.exits(-1)
			return tr.start(s.t, r.folder, append(quick, "--cluster", s.url, "--resume")...)
		},
		"everything is interrupted, and the run goes on locally": func(s *server, r run, first, second *process) run {
			for _, p := range []*process{first, second, r.process} {
				p.signal(syscall.SIGINT)
			}
			r.exits(130)
			first.exits(130)
			return tr.start(s.t, r.folder, "--resume")
		},
		"the run is interrupted with no worker or server left": func(s *server, r run, _, _ *process) run {
			s.kill()
			r.says(lost)
			r.signal(syscall.SIGINT)
			r.exits(130).says("catching up here")
			s.restart()
			return tr.start(s.t, r.folder, "--resume")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newServer(t, jetStream)
			first, second := s.worker(), s.worker()
			r := tr.on(s, append(quick, "--checkpoint-every", "300ms")...)
			r.says(`(?s)joined with.*joined with`)
			r.advances()
			fault(s, r, first, second).matches(want)
			eventually(t, "the server to be empty", func() bool { return s.streams() == 0 })
		})
	}

	t.Run("a local run goes on in a cluster, which loses its only worker", func(t *testing.T) {
		t.Parallel()
		s := newServer(t, jetStream)
		w := s.worker()
		r := tr.start(t, t.TempDir(), "--steps", "10000")
		r.result()
		r = tr.start(t, r.folder, "--resume", "--cluster", s.url, "--cluster-lease", "2s", "--cluster-wait", "3s", "--checkpoint-every", "0")
		r.advances()
		w.kill()
		r.exits(1).says(`no worker joined within 3s\n.*the run is saved`)
		tr.start(t, r.folder, "--resume").matches(want)
	})
}

// A replay buffer of several parcels goes to the coordinator, and from there to a worker.
func TestLargeStates(t *testing.T) {
	t.Parallel()
	s := newServer(t, jetStream)
	s.worker()
	tr := newTraining(t, "task03", 1, sac+"--env waterworld:size=30 --observe raw --buffer 1e5 --envs 256 --updates-per-step 0.001 --steps 40000")
	r := tr.on(s, "--steps", "30000")
	r.result()
	if moved := must(strconv.Atoi(r.says(`(\d+) bytes of saved`)[1])); moved < 20<<20 {
		t.Errorf("the state had only %d bytes", moved)
	}
	tr.start(t, r.folder, "--resume", "--cluster", s.url).matches(tr.local(t))
}

// With one worker, each model is at hand where it is needed, and no agent need be saved before the end.
func TestOneWorkerIsSentNoModels(t *testing.T) {
	t.Parallel()
	s := newServer(t, jetStream)
	w := s.worker("--idle", "5s")
	r := newTraining(t, "task01", 6, sac+"--steps 8000 --hidden 128,128 --starts 1 --updates-per-step 0.01").on(s)
	if r.result().phases() < 2 {
		t.Fatal("no phase had a neighbour")
	}
	traffic := r.says(`each of (\d+) bytes out and (\d+) back`)
	const layer = 4 * 128 * 128
	if out, back := must(strconv.Atoi(traffic[1])), must(strconv.Atoi(traffic[2])); out > layer/8 || back < 3*layer {
		t.Errorf("a round took %d bytes out and %d back", out, back)
	}
	w.exits(0).says("no run for 5s")
}

func TestWorkerRunsOnlyItsOwnCommand(t *testing.T) {
	t.Parallel()
	s, starters := newServer(t, jetStream), write(t, "")
	serve := filepath.Join(testtools.Folder(t), "envsim") + " serve --env "
	tr := newTraining(t, "task06", 10, ppo+"--steps 5000")
	tr = append(tr, "--env-cmd", fmt.Sprintf("echo $WHO >>%s; exec %sracecar", starters, serve))
	want := tr.local(t)

	for _, flags := range [][]string{nil, {"--env-cmd", serve + "racecar:horizon=77"}} {
		start(t, append([]string{"WHO=worker", "parmod-train", "worker", "--cluster", s.url}, flags...)...)
	}
	r := tr.on(s, "--cluster-wait", "60s")
	r.says("cannot join: .*the worker has no --env-cmd")
	r.says("cannot join: the worker's environment is not the same")
	s.worker("--env-cmd", serve+"racecar")
	r.matches(want)
	if strings.Contains(string(must(os.ReadFile(starters))), "worker") {
		t.Error("a worker ran the coordinator's command")
	}
}

func TestAgentsErrorEndsTheRun(t *testing.T) {
	t.Parallel()
	s := newServer(t, jetStream)
	s.worker()
	r := newTraining(t, "task01", 6, sac+"--steps 50000 --reward 1e9 --reward-scale 1e6 --rate 1").on(s)
	r.exits(1).says(`on \S+: phase \d, step \d+: .*(NaN|Inf|not finite)`)
	if n := s.streams(); n > 0 {
		t.Errorf("%d streams are left", n)
	}
}
