package history

import (
	"testing"
	"time"
	_ "time/tzdata"
)

// The spans are read in Paris, on the Monday after the clocks went forward.
var spans = map[string]string{
	"2026-03-29":                "03-28 23:00:00 03-29 22:00:00",
	" Yesterday ":               "03-28 23:00:00 03-29 22:00:00",
	"2026-03":                   "02-28 23:00:00 03-31 22:00:00",
	"2026-q2":                   "03-31 22:00:00 06-30 22:00:00",
	"2026 Q2":                   "03-31 22:00:00 06-30 22:00:00",
	"2026-03-30 17:00":          "03-30 15:00:00 03-30 15:01:00",
	"2026-03-30T17:00:05Z":      "03-30 17:00:05 03-30 17:00:05",
	"2026-03-30 17:00:05 UTC":   "03-30 17:00:05 03-30 17:00:05",
	"2026-03-30T17:00-04:00":    "03-30 21:00:00 03-30 21:01:00",
	"2d":                        "03-28 11:00:00 03-30 10:00:00",
	"12h":                       "03-29 22:00:00 03-30 10:00:00",
	"2w..1w":                    "03-16 11:00:00 03-23 11:00:00",
	"2026-01-15 .. 2026-02":     "01-14 23:00:00 02-28 23:00:00",
	"2026-03-30..":              "03-29 22:00:00 01-01 00:00:00",
	"2026-03-02..2026-03-01":    "",
	"2026-03..2026-04..2026-05": "",
	"..":                        "", "": "", "0d": "", "99999w": "", "7": "", "2026-Q5": "", "2026-02-30": "", "03/04/2026": "", "9999": "",
}

func monday(t testing.TB) time.Time {
	paris, err := time.LoadLocation("Europe/Paris")
	if err != nil {
		t.Fatal(err)
	}
	return time.Date(2026, 3, 30, 12, 0, 0, 0, paris)
}

func TestSpans(t *testing.T) {
	for text, want := range spans {
		const layout = "01-02 15:04:05"
		span, err := ParseSpan(text, monday(t))
		if got := span.From.UTC().Format(layout) + " " + span.To.UTC().Format(layout); (err == nil) != (want != "") || err == nil && got != want {
			t.Errorf("%q gave %s, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzSpan(f *testing.F) {
	for text := range spans {
		f.Add(text)
	}
	now := monday(f)
	f.Fuzz(func(t *testing.T, text string) {
		// The zero Span means all time, so nothing may parse to it.
		if span, err := ParseSpan(text, now); err == nil && (span == Span{} || span.interval().isEmpty()) {
			t.Errorf("%q gave %+v", text, span)
		}
	})
}
