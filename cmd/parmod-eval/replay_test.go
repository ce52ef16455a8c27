package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"testing"

	"parmod/formats"
	"parmod/internal/testutil/testtools"
	"parmod/internal/train/traintest"
)

// A policy that has hardly trained, with its actions drawn at random, ends episodes in every way.
func TestOtherToolsConfirmTheTraces(t *testing.T) {
	var succeeded, crashed int
	for scene, formula := range map[string]string{
		"waterworld:size=6,maps=random,noise=0.2,horizon=15": "!blue U (red & X F blue)",
		"racecar:noise=0.1":                "F g1",
		"halfcheetah:noise=0.1,horizon=20": "F a",
		"office:noise=0.2,horizon=30":      "G !plant & F a",
		"pendulum:horizon=30":              "F(left & X F down)",
	} {
		sh := testtools.NewShell(t)
		sh.Write("task.ltlf", formula)
		var result formats.Evaluation
		traintest.Must(0, json.Unmarshal(sh.Run("ltlf2dfa task.ltlf | tpc | parmod-train --hidden 4 --steps 1 --env "+scene+
			" | parmod-eval --sample --episodes 40 --trace trace.jsonl"), &result))
		verdicts := sh.Run("ltlf2dfa task.ltlf --check trace.jsonl || test $? = 3")
		satisfied := bytes.Count(verdicts, []byte(`"satisfied":true`))
		if bytes.Count(verdicts, []byte(`"satisfied":`)) != 40 || float64(satisfied)/40 != result.SuccessRate {
			t.Errorf("%s: the success rate is %v, but the labels say\n%s", scene, result.SuccessRate, verdicts)
		}
		succeeded, crashed = succeeded+satisfied, crashed+result.FailuresByCause.Terminated
		rows := traintest.Must(formats.ReadTrace("trace", sh.Read("trace.jsonl")))
		sh.Write("scene.json", string(rows[0].Scene))
		for _, episode := range []int{0, 17, 39} {
			wantReplay(t, sh, rows, episode)
		}
	}
	if succeeded == 0 || crashed == 0 {
		t.Errorf("%d episodes succeeded and %d crashed", succeeded, crashed)
	}
}

func wantReplay(t *testing.T, sh *testtools.Shell, trace []formats.TraceRow, episode int) {
	var rows []formats.TraceRow
	var actions []byte
	for _, row := range trace {
		if row.Episode == episode {
			if rows = append(rows, row); row.T > 0 {
				actions = fmt.Appendf(actions, "%s\n", traintest.Must(json.Marshal(row.Action)))
			}
		}
	}
	sh.Write("actions", string(actions))
	replay := traintest.Must(formats.ReadTrace("replay", sh.Run(fmt.Sprint("envsim run --env scene.json --actions actions --seed ", *rows[0].Seed))))
	physics := func(rows []formats.TraceRow) (kept []any) {
		for _, r := range rows {
			kept = append(kept, r.State, r.Labels, r.Reward, r.Terminated)
		}
		return kept
	}
	if !reflect.DeepEqual(physics(replay), physics(rows)) {
		t.Errorf("episode %d of %s does not replay", episode, trace[0].Scene)
	}
}
