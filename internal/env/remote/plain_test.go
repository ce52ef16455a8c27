//go:build unix

package remote

import (
	"os"
	"reflect"
	"testing"

	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/replay"
)

func TestAPlainLoopIsAFreshProcessThatIsToldSo(t *testing.T) {
	t.Parallel()
	told := t.TempDir() + "/told"
	p := start(t, `echo "[$PARMOD_PLAIN]" >>'`+told+"'; "+peer("minimal"))
	p.plain = "as found"
	plain, err := env.Plain(replay.Wrap(p))
	if err != nil {
		t.Fatal(err)
	}
	defer plain.Close()
	usual, _ := open(t, p, 1)
	for range 2 {
		if b, _ := open(t, plain, 1); !reflect.DeepEqual(b.Frame(), usual.Frame()) {
			t.Errorf("got %+v, want %+v", b.Frame(), usual.Frame())
		}
	}
	if got, _ := os.ReadFile(told); string(got) != "[]\n[as found]\n[as found]\n" || plain.Spec().Snapshots {
		t.Errorf("the processes were told %q, and the spec is %+v", got, plain.Spec())
	}
	_, err = plain.Open(2)
	_ = expectError(t, err, fault.StatusBadInput, "one lane")
}
