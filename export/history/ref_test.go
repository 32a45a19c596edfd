package history

import (
	"strings"
	"testing"
	"time"
)

var refs = map[string]string{
	"2026-03-31":                  "2026-04-01T00:00:00Z",
	"2026-03-31 17:00":            "2026-03-31T17:01:00Z",
	"2026-03-31 17:00:05 UTC":     "2026-03-31T17:00:06Z",
	"2026-03-31T17:00:00+02:00":   "2026-03-31T15:00:01Z",
	"2026-03-31t17:00:00.000123z": "2026-03-31T17:00:00.000123001Z",
	"0":                           "", "-1": "", "": "", "2026-02-30": "", "03/04/2026": "", "0000-12-31": "",
}

func TestRefs(t *testing.T) {
	for text, end := range refs {
		var ref Ref
		if err := ref.Set(text); (err == nil) != (end != "") || err == nil && ref.end.UTC().Format(time.RFC3339Nano) != end {
			t.Errorf("%q gave %v, %v; want %q", text, ref.end, err, end)
		}
	}
}

func FuzzRef(f *testing.F) {
	for text := range refs {
		f.Add(text)
	}
	f.Add("latest")
	f.Add("7")
	f.Fuzz(func(t *testing.T, text string) {
		var ref Ref
		// The zero Ref means the latest, so nothing else may parse to it.
		if ref.Set(text) == nil && (ref.number < 0 || ref.number == 0 && ref.end.IsZero() && !strings.EqualFold(strings.TrimSpace(text), "latest")) {
			t.Errorf("%q gave %+v", text, ref)
		}
	})
}
