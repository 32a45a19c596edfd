package history

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// Ref names a snapshot: by number, as the latest (the zero Ref), or as the last taken by some time.
// It is a flag's value.
type Ref struct {
	text   string
	number int
	end    time.Time // the first instant that is too late
}

// Set parses a reference. Times without a zone are UTC. A time covers the whole of
// its last unit, so a date means the end of that day.
func (r *Ref) Set(text string) error {
	*r = Ref{text: strings.TrimSpace(text)}
	if strings.EqualFold(r.text, "latest") {
		return nil
	}
	if number, err := strconv.Atoi(r.text); err == nil && number > 0 {
		r.number = number
		return nil
	}
	at, unit, ok := parseClock(r.text, time.UTC)
	if day, err := time.Parse(time.DateOnly, r.text); err == nil {
		at = day
		unit = 24 * time.Hour
		ok = true
	}
	if ok && at.Year() > 1 {
		r.end = at.Add(unit)
		return nil
	}
	return errors.New("give a snapshot's number (from 1), latest, a date such as 2026-03-31, or a time such as " +
		"2026-03-31T17:00:00+02:00")
}

func (r *Ref) String() string { return r.text }

// Type names the value in help.
func (*Ref) Type() string { return "snapshot" }

// IsSet reports whether the reference was given.
func (r *Ref) IsSet() bool { return r.text != "" }

// FormatTime writes a time for people, in a form that Set reads back.
func FormatTime(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") }
