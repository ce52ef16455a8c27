package render

import (
	"bytes"
	"encoding/xml"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/png"
	"math"
	"slices"
	"testing"

	"parmod/formats"
	"parmod/internal/env/scene"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func trace(s *scene.Scene, actions ...[]float64) []formats.TraceRow {
	var out bytes.Buffer
	must(scene.Play(&out, s, 1, actions))
	return must(formats.ReadTrace("trace", out.Bytes()))
}

func texts(t *testing.T, data []byte) []string {
	t.Helper()
	var doc struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal(data, &doc); err != nil || bytes.Contains(data, []byte("NaN")) || bytes.Contains(data, []byte("Inf")) {
		t.Fatalf("bad SVG (%v):\n%s", err, data)
	}
	return doc.Texts
}

// difference returns the mean difference of two images in a channel of 255 levels.
func difference(a, b *image.RGBA) (sum float64) {
	for i := range a.Pix {
		sum += math.Abs(float64(a.Pix[i]) - float64(b.Pix[i]))
	}
	return sum / float64(len(a.Pix))
}

func TestAGIFPlaysWhatWasDrawn(t *testing.T) {
	const pixels = 160
	for _, kind := range scene.Kinds {
		s := must(scene.Load(kind.Name, nil))
		p := must(New(s, trace(s, slices.Repeat([][]float64{s.Spec().High}, 10)...), -1, 1))
		animation, moments := must(gif.DecodeAll(bytes.NewReader(must(p.GIF(pixels))))), p.frames()
		if len(animation.Image) != len(moments) || len(moments) < 5 || animation.LoopCount != 0 || animation.Delay[len(moments)-1] != lastDelay {
			t.Fatalf("%s: %d frames of %d, loop count %d", kind.Name, len(animation.Image), len(moments), animation.LoopCount)
		}
		screen := image.NewRGBA(animation.Image[0].Rect)
		for i, frame := range animation.Image {
			want := newRaster(pixels, p.height())
			p.draw(want, moments[i])
			if i == len(moments)-1 && difference(screen, want.image) == 0 {
				t.Errorf("%s: nothing moves", kind.Name)
			}
			draw.Draw(screen, screen.Rect, frame, image.Point{}, draw.Over)
			if d := difference(screen, want.image); d > 0.3 {
				t.Fatalf("%s: frame %d is off by %v", kind.Name, i, d)
			}
		}
	}
}

func TestBallsAreWhereTheStateSays(t *testing.T) {
	s := must(scene.Parse("scene", []byte(`{"format": "parmod.scene", "version": 1, "env": "waterworld",
		"balls": [{"color": "red", "pos": [2, 18], "vel": [1, 0]}]}`)))
	p := must(New(s, trace(s, []float64{0, 0}), -1, 1))
	r := newRaster(pictureWidth, p.height())
	p.draw(r, moment{episode: p.episodes[0], time: 0.5, moving: true})
	// The box and the balls' radius of 0.55 make 21.1 units in 440 pixels, from (20, 48).
	x, y := int(20+math.Round((0.55+2.5)*440/21.1)), int(48+math.Round((0.55+2)*440/21.1))
	for dx, want := range map[int]color.NRGBA{-14: ground, -9: namedColors["red"], 9: namedColors["red"], 14: ground} {
		if got := r.image.RGBAAt(x+dx, y); got != color.RGBA(want) {
			t.Errorf("%d pixels from the ball's centre: got %v, want %v", dx, got, want)
		}
	}
}

func TestStillsShowThePhaseAndTheHits(t *testing.T) {
	s := must(scene.Parse("scene", []byte(`{"format": "parmod.scene", "version": 1, "env": "grid", "map": ["@ab"], "legend": {"b": "<thé&>"}}`)))
	right := []float64{1}
	rows := trace(s, right, right, right)
	rows[1].Phase, rows[3].Accepted = new(4), true
	p := must(New(s, rows, -1, 1))
	for step, want := range map[int][]string{
		1:  {"a", "<thé&>", "1", "grid", "step 1", "phase 4", "a"},
		-1: {"a", "<thé&>", "1", "2", "grid", "step 3", "task done", "a", "<thé&>"},
	} {
		if got := texts(t, must(p.SVG(480, step))); !slices.Equal(got, want) {
			t.Errorf("step %d: got %q, want %q", step, got, want)
		}
	}
	if size := must(png.Decode(bytes.NewReader(must(p.PNG(960, -1))))).Bounds().Size(); size != image.Pt(960, int(2*p.height())) {
		t.Errorf("the PNG's size is %v", size)
	}
}

func TestWildStatesCanBeDrawn(t *testing.T) {
	for _, name := range []string{"racecar", "halfcheetah"} {
		s := must(scene.Load(name, nil))
		rows := trace(s, s.Spec().High, s.Spec().High)
		for i := range rows[1].State {
			rows[1].State[i], rows[2].State[i] = 1e100, -1e100
		}
		p := must(New(s, rows, -1, 1))
		if !slices.Contains(texts(t, must(p.SVG(100, -1))), "step 2") {
			t.Errorf("%s: the still is not of step 2", name)
		}
		must(gif.DecodeAll(bytes.NewReader(must(p.GIF(100)))))
	}
}

func TestALongAnimationIsPlayedFaster(t *testing.T) {
	s := must(scene.Load("office", nil))
	moments := must(New(s, trace(s, slices.Repeat([][]float64{{0}}, 5000)...), -1, 1)).frames()
	if len(moments) > maxFrames+2 || moments[len(moments)-1].time != 5000 {
		t.Errorf("%d frames, up to step %v", len(moments), moments[len(moments)-1].time)
	}
}

func TestJoinedTracesAreSplitIntoEpisodes(t *testing.T) {
	s := must(scene.Load("office", nil))
	one := trace(s, []float64{0}, []float64{0})
	if p := must(New(s, slices.Concat(one, one, one), 0, 2)); len(p.episodes) != 2 || p.episodes[1].lastStep() != 2 {
		t.Errorf("got %d episodes", len(p.episodes))
	}
}

func TestTheWalkOnLettersGoesRoundTheEdge(t *testing.T) {
	s := must(scene.Load("letters", nil))
	rows := trace(s, slices.Repeat([][]float64{{2}}, 5)...)
	rows[2].Action = []float64{0} // as under noise
	p := must(New(s, rows, -1, 1))
	r := newRaster(pictureWidth, p.height())
	p.draw(r, moment{episode: p.episodes[0], time: 5})
	// Five moves left of column 3 end in column 5. Seven cells make 440 pixels, from (20, 48).
	for column, want := range map[float64]bool{0.1: true, 2: true, 4.4: false, 6: true, 6.9: true} {
		pixel := r.image.RGBAAt(int(20+column*440/7), 48+220)
		if got := pixel.B > 200; got != want {
			t.Errorf("%v cells from the left the middle row is %v", column, pixel)
		}
	}
}
