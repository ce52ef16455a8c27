package report

import (
	"time"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// PDF returns the figure as a PDF document, with its font embedded.
func (f Figure) PDF() ([]byte, error) {
	never := time.Unix(0, 0).UTC() // so that the same figure gives the same bytes
	fpdf.SetDefaultCreationDate(never)
	fpdf.SetDefaultModificationDate(never)
	fpdf.SetDefaultCatalogSort(true)
	return f.render(f.Tasks, func(w, h vg.Length) vg.CanvasWriterTo { return western{vgpdf.New(w, h)} })
}

// A western canvas puts its text into the code page of its font.
type western struct{ *vgpdf.Canvas }

func (c western) FillString(face font.Face, at vg.Point, text string) {
	text, _ = encoding.ReplaceUnsupported(charmap.Windows1252.NewEncoder()).String(text) // which takes any text
	c.Canvas.FillString(face, at, text)
}
