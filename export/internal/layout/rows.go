package layout

import (
	"encoding/json"
	"io"
)

// NewRowEncoder writes JSON as rows are stored. Readers search for a value by those bytes.
func NewRowEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder
}
