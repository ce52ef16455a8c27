package npz

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"strings"
	"testing"

	"gorgonia.org/tensor"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/space"
)

// check wants an archive to have an array whose header ends so, and that has those entries.
func check(t *testing.T, archive []byte, name, shape string, entries any) {
	t.Helper()
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	file, err := fs.ReadFile(files, name+".npy")
	want, errWant := binary.Append(nil, binary.LittleEndian, entries)
	if err := errors.Join(err, errWant); err != nil {
		t.Fatal(err)
	}
	end := headerAt + int(binary.LittleEndian.Uint16(file[len(magic):]))
	if header := string(file[:end]); end%16 != 0 || !strings.HasSuffix(header, "\n") || !strings.Contains(header, "'shape': "+shape+"}") {
		t.Errorf("%s has the header %q, for the shape %s", name, header, shape)
	}
	if !bytes.Equal(file[end:], want) {
		t.Errorf("%s has the bytes %v, for %v", name, file[end:], entries)
	}
}

func TestArraysOfEveryForm(t *testing.T) {
	view, err := tensor.New(tensor.WithBacking([]float32{1, 2, 3, 4, 5, 6}), tensor.WithShape(2, 3)).Slice(nil, tensor.S(1, 3))
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	a := newArchive(&file)
	a.tensor("strided", view.(*tensor.Dense))
	a.ints("empty", nil, 4, 0)
	a.ints("one", []int{-7}, 1)
	add(a, "scalar", []bool{true})
	a.texts("names", []string{"é", "ab"}, 2)
	if err := a.close(); err != nil {
		t.Fatal(err)
	}
	check(t, file.Bytes(), "strided", "(2, 2)", []float32{2, 3, 5, 6})
	check(t, file.Bytes(), "empty", "(4,0,)", []int64{})
	check(t, file.Bytes(), "one", "(1,)", []int64{-7})
	check(t, file.Bytes(), "scalar", "()", true)
	check(t, file.Bytes(), "names", "(2,)", []rune("é\x00ab"))
}

func TestEachEpisodeEndsInATerminalOrATimeout(t *testing.T) {
	spec := &env.Spec{State: []string{"x"}, Actions: space.Discrete(3)}
	spec.FirstChoice = -1
	going := formats.TraceRow{Phase: new(0)}
	episodes := NewEpisodes(spec)
	for episode, rows := range [][]formats.TraceRow{
		{going, going, {Accepted: true}}, {{Accepted: true}}, {going, going}, {going, {}}, {going, {Phase: new(0), Terminated: true}}, {going, going},
	} {
		for step, row := range rows {
			row.Episode, row.T, row.Q, row.State, row.Action = episode, step, new(0), []float64{float64(10*episode + step)}, []float64{float64(step)}
			episodes.Add(row)
		}
	}
	var file bytes.Buffer
	if err := episodes.Write(&file); err != nil {
		t.Fatal(err)
	}
	check(t, file.Bytes(), "episodes", "(6,)", []int64{0, 0, 2, 3, 4, 5})
	check(t, file.Bytes(), "observations", "(6, 1)", []float32{0, 1, 20, 30, 40, 50})
	check(t, file.Bytes(), "next_observations", "(6, 1)", []float32{1, 2, 21, 31, 41, 51})
	check(t, file.Bytes(), "actions", "(6,)", []int64{0, 1, 0, 0, 0, 0})
	check(t, file.Bytes(), "terminals", "(6,)", []bool{false, true, false, true, true, false})
	check(t, file.Bytes(), "timeouts", "(6,)", []bool{false, false, true, false, false, true})
	check(t, file.Bytes(), "labels", "(6,0,)", []bool{})
}

func TestAFailedWriteIsReported(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	if err := NewEpisodes(&env.Spec{}).Write(w); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
