package cluster

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/learn"
	"parmod/internal/train"
	"parmod/internal/train/setup"
	"parmod/internal/train/traintest"
)

// These tests need no server: their remotes are in this process.

func localCrew(p *setup.Plan, remotes int) *Executor {
	c := newExecutor(p, &membership{Server: &Server{note: func(string, ...any) {}}}, Options{})
	for range remotes {
		c.remotes = append(c.remotes, c.localFallback())
	}
	return c
}

func shares(c *Executor) (counts []int) {
	for _, h := range c.remotes {
		counts = append(counts, len(c.slotsOf(h)))
	}
	return counts
}

// With a remote for each phase, an agent has no model but those that it is said to need.
func TestAgentsAreSentAllThatTheyRead(t *testing.T) {
	for _, algo := range []string{"ppo", "sac", "ppo " + traintest.Exploring, "ppo replay=false", "sac together=200 " + traintest.Exploring} {
		for _, share := range []string{"0", "0.5"} {
			for _, snapshots := range []bool{true, false} {
				t.Run(fmt.Sprintf("%.20s share %s snapshots %v", algo, share, snapshots), func(t *testing.T) {
					source := traintest.Alter(traintest.Plane)
					source.Changed.Snapshots = snapshots
					task := traintest.Task
					if strings.Contains(algo, "together") {
						task = "F((a | b) & X F(a & X F(a | b)))" // with ways to choose among
					}
					p := traintest.Plan(t, task, source, "algo="+algo+" share="+share)
					remote := localCrew(p, 3)
					var saved [2][][]formats.Field
					for i, executor := range []train.Executor{train.NewLocalExecutor(p, nil), remote} {
						coordinator := train.NewCoordinator(p, executor, nil)
						for range 20 {
							traintest.Must(traintest.Round(coordinator))
						}
						saved[i] = traintest.Must(executor.Save(t.Context()))
					}
					if got := shares(remote); !slices.Equal(got, []int{1, 1, 1}) {
						t.Errorf("the remotes have %v phases", got)
					}
					if !reflect.DeepEqual(saved[0], saved[1]) {
						t.Error("the agents differ from a local executor's")
					}
				})
			}
		}
	}
}

func TestModelsAreSentOnceAndOnlyAsNeeded(t *testing.T) {
	h := &remote{models: make([]holding, 3)}
	models := []*learn.Model{{Critic: formats.Floats{1}}, {Critic: formats.Floats{2}}, {Critic: formats.Floats{3}}}
	for _, step := range []struct {
		needs []setup.Need
		want  string // each network that is sent, with its critic
	}{
		{[]setup.Need{setup.NeedNothing, setup.NeedActor, setup.NeedModel}, "1[] 2[3]"},
		{[]setup.Need{setup.NeedNothing, setup.NeedActor, setup.NeedActor}, ""},
		{[]setup.Need{setup.NeedNothing, setup.NeedModel, setup.NeedModel}, "1[2]"},
	} {
		var sent []string
		for _, m := range h.supply(models, step.needs) {
			sent = append(sent, fmt.Sprintf("%d%v", m.Network, m.Critic))
		}
		if got := strings.Join(sent, " "); got != step.want {
			t.Errorf("for %v it sent %q, not %q", step.needs, got, step.want)
		}
	}
}

func TestPhasesSpreadOverNewHandsAndThenStay(t *testing.T) {
	for _, c := range []struct{ cores, want []int }{
		{[]int{1, 1}, []int{3, 3}}, {[]int{1, 2}, []int{2, 4}}, {[]int{1, 1, 1, 1}, []int{2, 2, 1, 1}},
	} {
		p := traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), "")
		executor := localCrew(p, len(c.cores))
		for i, h := range executor.remotes {
			h.Cores = c.cores[i]
		}
		executor.slots = nil
		for id := range 6 {
			executor.slots = append(executor.slots, &slot{agent: id, remote: executor.remotes[0], activity: 1, journal: make([]entry, 1)})
		}
		for _, p := range executor.surplus() {
			p.assign(nil)
		}
		executor.place()
		if got, again := shares(executor), executor.surplus(); !slices.Equal(got, c.want) || len(again) > 0 {
			t.Errorf("cores %v got phases %v, not %v; and %d would move again", c.cores, got, c.want, len(again))
		}
	}
}

func TestLeavingHandIsNotKeptWaiting(t *testing.T) {
	executor := localCrew(traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), ""), 1)
	h := executor.remotes[0]
	if h.Leaving = true; executor.leastLoaded(1) != nil {
		t.Error("a remote that is free to leave was given work")
	}
	if executor.slots[0].assign(h); executor.leastLoaded(1) != h {
		t.Error("the run would wait for a worker while the remote waits for the run")
	}
}

func TestBadCallsAreAnswered(t *testing.T) {
	p := traintest.Plan(t, traintest.Task, traintest.Scene(traintest.Plane), "")
	order := formats.ClusterOrder{Parent: learn.None}
	calibration := traintest.Must(p.SaveCalibration())
	for want, call := range map[string]formats.ClusterCall{
		"no agent 9":       {Save: new(9)},
		"no agent -1":      {Orders: []formats.ClusterOrder{{Agent: -1}}},
		"two orders":       {Orders: []formats.ClusterOrder{order, order}},
		"no model 1":       {Orders: []formats.ClusterOrder{{Parent: 1}}},
		"DFA state 99":     {Orders: []formats.ClusterOrder{{Parent: learn.None, Starts: []formats.ClusterStart{{Q: 99}}}}},
		"no network 7":     {Models: []formats.ClusterModel{{Network: 7}}},
		"does not suit":    {Models: []formats.ClusterModel{{Actor: new(formats.Actor)}}},
		"does not fit":     {Load: &formats.ClusterAgent{State: calibration}},
		`"scaling" is mis`: {Survey: calibration[:len(calibration)-1]},
	} {
		if got := newHost(p, nil).answer(&call).Error; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSecretsStayOutOfNames(t *testing.T) {
	for list, want := range map[string]string{
		"127.0.0.1:4222":                        "nats://127.0.0.1:4222",
		"tls://lab:secret@a:1,tls://secret@b:2": "tls://a:1,tls://b:2",
		"nats://sec%2Fret@a":                    "nats://a",
		"nats://secret/1@a":                     "",
		"nats://secret#1@a":                     "",
		"nats://secret,1@a":                     "",
		"nats://lab:secret%@a":                  "",
		"secret://a":                            "",
		"":                                      "",
	} {
		got, err := publicName(list)
		if got != want || want == "" && (fault.Status(err) != fault.StatusBadInput || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%q gave %q and %v, not %q", list, got, err, want)
		}
	}
}
