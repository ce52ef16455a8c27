package report

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"parmod/formats"
)

// newRun returns a run with settings written as "algo=ppo n=2", solved after some seconds or never.
func newRun(formula, settings string, seconds float64) *Run {
	r := &Run{Formula: formula, Settings: map[string]string{}, Summary: new(formats.Summary)}
	for field := range strings.FieldsSeq(settings) {
		key, value, _ := strings.Cut(field, "=")
		r.Settings[key] = value
	}
	r.Summary.MeanLength = new(7.0) // an unsolved run has one too, if some of its episodes succeed
	r.Metrics = []formats.Metrics{{Steps: 100, Seconds: 0.1}, {Steps: 5000, Seconds: 9, Progress: 50}}
	if seconds != never {
		r.Summary.Solved, r.Summary.FirstSuccessSeconds, r.Summary.FirstSuccessSteps = true, &seconds, new(int64(1000*seconds))
	}
	return r
}

func newReport(t *testing.T, o Options, runs ...*Run) *Report {
	t.Helper()
	r, err := New(runs, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestUnsolvedSeedsCountAsNever(t *testing.T) {
	for _, c := range []struct {
		seconds []float64
		want    []string
	}{
		{[]float64{2}, []string{"1/1", "2", "2k", "7"}},
		{[]float64{never, 3, 1, never, 2}, []string{"3/5", "3 [1, never]", "3k [1k, never]", "7 [7, never]"}},
		{[]float64{1, 2, 4, never}, []string{"3/4", "3 [1, never]", "3k [1k, never]", "7 [7, never]"}},
		{[]float64{1, never}, []string{"1/2", "never [1, never]", "never [1k, never]", "never [7, never]"}},
		{[]float64{never, never}, []string{"0/2", "never", "never", "never"}},
	} {
		var runs []*Run
		for _, seconds := range c.seconds {
			runs = append(runs, newRun("F a", "algo=ppo", seconds))
		}
		if got := newReport(t, Options{}, runs...).rows()[1][2:6]; !slices.Equal(got, c.want) {
			t.Errorf("%v gives %q, not %q", c.seconds, got, c.want)
		}
	}
}

// The ranks are those of any table of the sign test.
func TestFewSeedsHaveARangeAndMoreAnInterval(t *testing.T) {
	for seeds, want := range map[int]string{3: "2 [1, 3]", 5: "3 [1, 5]", 6: "3.5 [1, 6]", 7: "4 [1, 7]", 10: "5.5 [2, 9]", 20: "10.5 [6, 15]"} {
		var runs []*Run
		for i := range seeds {
			runs = append(runs, newRun("F a", "algo=ppo", float64(seeds-i)))
			runs[i].Seed = strconv.Itoa(i)
		}
		r := newReport(t, Options{}, runs...)
		if got, notes := r.rows()[1][3], r.Notes(); got != want || strings.Contains(strings.Join(notes, ""), "range") != (seeds < 6) {
			t.Errorf("%d seeds give %s and %q", seeds, got, notes)
		}
	}
}

func TestNeitherACurveNorAFormulaInCSVIsCutOff(t *testing.T) {
	formula := strings.Repeat("X ", 30) + "a"
	run := newRun(formula, "algo=ppo", 1)
	run.Metrics[1].Progress = 190
	r := newReport(t, Options{}, run)
	if top := (Figure{Report: r, Gain: Gains[0]}).panel(r.Tasks[0], Costs[0]).Y.Max; top < 190 {
		t.Errorf("the axis ends at %v", top)
	}
	var out strings.Builder
	if err := r.WriteCSV(&out); err != nil || !strings.Contains(out.String(), "\n"+formula+",") {
		t.Errorf("got %s and %v", &out, err)
	}
}

func TestLabelsSayWhatDiffers(t *testing.T) {
	for _, c := range []struct {
		options  Options
		settings []string
		want     string
	}{
		{Options{}, []string{"algo=ppo method=base rate=1", "algo=ppo method=base rate=1"}, "algo=ppo method=base"},
		{Options{}, []string{"algo=ppo batch=1", "algo=sac batch=2"}, "algo=ppo; algo=sac"},
		{Options{}, []string{"algo=ppo batch=1", "algo=sac batch=2", "algo=sac batch=3"}, "algo=ppo batch=1; algo=sac batch=2; algo=sac batch=3"},
		{Options{}, []string{"algo=ppo scene.noise=0.1", "algo=ppo"}, "scene.noise=0.1; others"},
		{Options{}, []string{"algo=ppo map=1", "algo=ppo map=2"}, "algo=ppo"},
		{Options{ByMap: true}, []string{"algo=ppo map=1", "algo=ppo map=2"}, "map=1; map=2"},
		{Options{Ignore: []string{"n"}}, []string{"algo=ppo n=1 ranks=a", "algo=ppo n=2 ranks=b"}, "algo=ppo"},
	} {
		var runs []*Run
		for _, settings := range c.settings {
			runs = append(runs, newRun("F a", settings, 1))
		}
		if got := strings.Join(labelsOf(newReport(t, c.options, runs...).Tasks), "; "); got != c.want {
			t.Errorf("%q gives %q, not %q", c.settings, got, c.want)
		}
	}
}

func TestTasksHaveNamesOfTheirOwn(t *testing.T) {
	long, elsewhere := strings.Repeat("X ", 30), newRun("F a", "n=2", 1)
	elsewhere.World = "office"
	r := newReport(t, Options{Names: map[string]string{"F b": "mine"}},
		newRun("F a", "n=1", 1), elsewhere, newRun("F b", "n=3", 1), newRun(long+"a", "", 1), newRun(long+"b", "", 1))
	for i, want := range []string{"F a in a program", "F a in office", "mine", long[:35] + "…", long[:35] + "… (2)"} {
		if got := r.Tasks[i].Name; got != want {
			t.Errorf("task %d is %q, not %q", i, got, want)
		}
	}
}

func TestACurveKeepsRunsThatHaveEnded(t *testing.T) {
	g := &Group{Runs: []*Run{
		{Metrics: []formats.Metrics{{Steps: 5}, {Steps: 20, Progress: 80}}},
		{Metrics: []formats.Metrics{{Steps: 10, Progress: 8}, {Steps: 90, Progress: 40}, {Steps: 1000, Progress: 60}}},
		{Metrics: []formats.Metrics{{Steps: 10, Progress: 4}, {Steps: 500, Progress: 20}}},
	}}
	points := g.curve(Costs[1], Gains[0], false)
	for i, want := range map[int]point{0: {10, 2, 4, 6}, len(points) / 2: {100, 22, 40, 60}, len(points) - 1: {1000, 40, 60, 70}} {
		got := points[i]
		if got.x = math.Round(got.x); got != want {
			t.Errorf("point %d is %v, not %v", i, got, want)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name = `=cmd|"<script>alert(1)</script>",` + "\x1b[2J\n*"
	run := newRun(name, "", 1)
	run.Path, run.Settings["algo"] = name, name
	f := Figure{newReport(t, Options{Names: map[string]string{name: name}}, run), Costs, Gains[0], false}

	var table, markdown, sheet bytes.Buffer
	page, errPage := f.HTML()
	svg, errSVG := f.SVG()
	if err := errors.Join(f.WriteTable(&table), f.WriteMarkdown(&markdown), f.WriteCSV(&sheet), errPage, errSVG); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(table.String(), "\x1b") || strings.Count(table.String(), "\n") != 2 {
		t.Errorf("the table is %q", &table)
	}
	if want := `| =cmd\|"\<script\>alert(1)\</script\>", \[2J \* |`; !strings.Contains(markdown.String(), want) {
		t.Errorf("the Markdown is %q", &markdown)
	}
	if rows, err := csv.NewReader(&sheet).ReadAll(); err != nil || rows[1][0] != "'"+printable(name) {
		t.Errorf("the CSV is %q: %v", rows, err)
	}
	if bytes.Contains(page, []byte("<script")) || !bytes.Contains(page, []byte("&lt;script&gt;")) {
		t.Error("the page does not escape the name")
	}
	if texts := svgTexts(t, svg); !slices.Contains(texts, printable(name)) {
		t.Errorf("the plot's texts are %q", texts)
	}
}

func svgTexts(t *testing.T, svg []byte) (texts []string) {
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok {
			texts = append(texts, string(text))
		}
	}
}

func TestRunsWithFewEvaluationsArePlotted(t *testing.T) {
	for _, rows := range []int{1, 2} {
		run := newRun("F a", "algo=ppo", never)
		run.Metrics = run.Metrics[:rows]
		for _, gain := range Gains {
			t.Run(gain.Name+strconv.Itoa(rows), func(t *testing.T) {
				f := Figure{newReport(t, Options{}, run), Costs[:1], gain, gain.Name == "success"}
				svg, err := f.SVG()
				if err != nil || bytes.Contains(svg, []byte("NaN")) || !slices.Contains(svgTexts(t, svg), gain.title) {
					t.Errorf("%v: %s", err, svg)
				}
				image, err := f.PNG()
				if _, errDecode := png.DecodeConfig(bytes.NewReader(image)); errors.Join(err, errDecode) != nil {
					t.Error(err, errDecode)
				}
			})
		}
	}
}
