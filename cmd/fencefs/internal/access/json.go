package access

import (
	"bufio"
	"bytes"
	"io"

	"github.com/fencefs/fencefs/cmd/fencefs/internal/plain"
	"github.com/fencefs/fencefs/policy"
)

type jsonRow struct {
	Path  string `json:"path"`
	Kind  string `json:"kind"`
	Error string `json:"error,omitempty"`
	// Access is null if the rights are not known.
	Access []jsonCell `json:"access"`
}

type jsonCell struct {
	User       string        `json:"user"`
	Rights     policy.Rights `json:"rights"`
	Level      string        `json:"level,omitempty"`
	Reasons    []jsonReason  `json:"reasons"`
	Refused    []jsonReason  `json:"refused,omitempty"`
	Exceptions []jsonReason  `json:"exceptions,omitempty"`
}

type jsonReason struct {
	Rights  policy.Rights `json:"rights"`
	Allowed bool          `json:"allowed"`
	By      string        `json:"by"`
	Text    string        `json:"text"`
	policy.Source
}

// WriteJSON writes the report as one line. It goes row by row, as the whole can be large.
func (r *Report) WriteJSON(to io.Writer) error {
	head, err := plain.JSON(r.Query)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(to) // Flush returns the first error
	_, _ = out.Write(append(bytes.TrimSuffix(head, []byte("}\n")), `,"rows":[`...))
	for i, w := range r.rows {
		data, err := plain.JSON(r.jsonRow(w))
		if err != nil {
			return err
		}
		if i > 0 {
			_ = out.WriteByte(',')
		}
		_, _ = out.Write(bytes.TrimSuffix(data, []byte("\n")))
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}

func (r *Report) jsonRow(w row) jsonRow {
	out := jsonRow{Path: w.path, Kind: w.kind, Error: w.trouble}
	for user, index := range w.cells {
		c := r.cells[index]
		out.Access = append(out.Access, jsonCell{
			r.Users[user], c.Rights, c.Level, jsonReasons(c.Reasons), jsonReasons(c.Refused), jsonReasons(c.Exceptions),
		})
	}
	return out
}

func jsonReasons(reasons []policy.Reason) (out []jsonReason) {
	for _, r := range reasons {
		out = append(out, jsonReason{r.Right, r.Allowed, r.By, r.Text, r.Source})
	}
	return out
}
