package report

import (
	"fmt"
	"io"
	"strings"
)

var escapeLaTeX = strings.NewReplacer(
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "&", `\&`, "%", `\%`, "$", `\$`, "#", `\#`, "_", `\_`, "[", "{[}", "*", "{*}",
	"~", `\textasciitilde{}`, "^", `\textasciicircum{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`, "…", `\ldots{}`,
)

// WriteLaTeX writes the table as a tabular, with the rules of the package booktabs.
func (r *Report) WriteLaTeX(w io.Writer) error {
	var out strings.Builder
	rows := r.rows()
	fmt.Fprintf(&out, "\\begin{tabular}{ll%s}\n\\toprule\n", strings.Repeat("r", len(rows[0])-2))
	for i, row := range rows {
		cells := each(row, func(cell string) string { return escapeLaTeX.Replace(printable(cell)) })
		for j := 2; i > 0 && j < len(row); j++ {
			cells[j] = strings.NewReplacer("e-", "e$-$", "-", "$-$", absent, "--").Replace(row[j])
		}
		if i > 1 && row[0] == rows[i-1][0] {
			cells[0] = ""
		} else if i > 0 {
			out.WriteString("\\midrule\n")
		}
		fmt.Fprintf(&out, "%s \\\\\n", strings.Join(cells, " & "))
	}
	_, err := io.WriteString(w, out.String()+"\\bottomrule\n\\end{tabular}\n")
	return err
}
