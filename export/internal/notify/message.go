// Package notify keeps the messages that are owed, and posts them to a webhook as Slack, Google Chat or plain JSON wants.
package notify

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// The events that a message can tell of.
const (
	EventSnapshot = "snapshot"
	EventFailure  = "failure"
	EventReports  = "reports"
	EventWatch    = "watch"
	EventTest     = "test"
)

// MaxItems is the most changes, findings or people in one change that a message holds.
const MaxItems = 40

// Message is what the json format sends, beside its text. Only Title, the commands and the links are our own words.
type Message struct {
	// ID is the same each time that this message is sent.
	ID             string `json:"id"`
	Event          string `json:"event"`
	Title          string `json:"title"`
	Archive        string `json:"archive"`
	Snapshot       int    `json:"snapshot,omitempty"`
	ManifestSHA256 string `json:"manifest_sha256,omitempty"`

	Changes      []Change         `json:"changes,omitempty"`
	ChangeCount  int              `json:"change_count,omitempty"`
	Findings     []schema.Finding `json:"findings,omitempty"`
	FindingCount int              `json:"finding_count,omitempty"`
	Errors       []string         `json:"errors,omitempty"`
	Notes        []string         `json:"notes,omitempty"`
	NoteCount    int              `json:"note_count,omitempty"`
	Reports      []Link           `json:"reports,omitempty"`

	// ChangesCommand and FindingsCommand show what a cut list leaves out.
	ChangesCommand  string `json:"changes_command,omitempty"`
	FindingsCommand string `json:"findings_command,omitempty"`
}

// Link is a report's file.
type Link struct {
	Name string `json:"name"`
	URL  string `json:"url"` // a path, for an archive in a folder
}

// Change is a change to a sensitive group, or to a group that is nested in it.
type Change struct {
	schema.Change
	Sensitive   string   `json:"sensitive_group"`
	Via         []string `json:"via"`
	People      []string `json:"people"`
	PeopleCount int      `json:"people_count"`
	// Because says why the group is sensitive: for its name, a pattern or a role.
	Because string `json:"sensitive_because"`
	// Possible is true if the record cannot tell whether the changed group was nested at the time.
	Possible bool `json:"possible,omitempty"`
	// During is the part of a transient for which the nesting held.
	During history.Span `json:"-"`
	// KeptOut gives, for each outsider among the people whom Google keeps out, the group that allows none.
	KeptOut map[string]string `json:"kept_out,omitempty"`
}

func (c Change) String() string {
	who := history.MemberName(c.MemberID, c.MemberEmail, c.MemberType)
	role := strings.ToLower(c.OldValue + c.NewValue)
	if c.MemberExternal {
		who += " (outsider)"
	}
	if c.MemberType == schema.TypeGroup {
		who = "the group " + who
	}
	where := c.Sensitive
	if len(c.Via) > 0 {
		where += " through " + strings.Join(c.Via, " › ")
		role += " of " + c.GroupEmail
	}
	var text string
	switch c.Kind {
	case schema.MemberAdded:
		text = fmt.Sprintf("%s %s access to %s, as %s", who, c.verb("gained"), where, role)
	case schema.MemberRemoved:
		// They may still have another path, so this says no more than the one removal.
		text = fmt.Sprintf("%s %s their place in %s, as %s", who, c.verb("lost"), where, role)
	case schema.MemberTransient:
		text = fmt.Sprintf("%s %s access to %s from %s UTC", who, c.verb("had"), where, c.stay())
	case schema.RoleTransient:
		text = fmt.Sprintf("%s %s a brief role in %s: %s UTC", who, c.verb("had"), where, c.stay())
	case schema.MemberChanged:
		text = fmt.Sprintf("%s changed in %s, %s", who, where, shorten(history.Detail(c.Change), 200))
	default:
		text = fmt.Sprintf("%s: %s, %s", where, strings.ReplaceAll(string(c.Kind), "_", " "),
			shorten(history.Detail(c.Change), 200))
	}
	if actor := history.MadeBy(c.Change); actor == "" {
		text += ". Who did it is not known"
	} else {
		text += ". By " + actor
	}
	if c.ChangedAt != nil {
		text += ", " + history.When(c.Change) + " UTC"
	}
	if c.MemberType == schema.TypeGroup && len(c.People) > 0 && c.People[0] != c.MemberEmail {
		const most = 5
		text += ". In that group: " + strings.Join(c.People[:min(most, len(c.People))], ", ")
		if c.PeopleCount > most {
			text += fmt.Sprintf(" and %d more", c.PeopleCount-most)
		}
	}
	if c.Possible {
		text += ". The record cannot tell whether " + c.GroupEmail + " was nested then"
	}
	return text + c.keptOutNote()
}

func (c Change) verb(past string) string {
	if c.Possible {
		return "may have " + past
	}
	return past
}

// stay words a transient's times, without those in which the group was not nested.
func (c Change) stay() string {
	if !c.During.From.IsZero() {
		c.OldValue = c.During.From.Format(time.RFC3339Nano)
		c.NewValue = c.During.To.Format(time.RFC3339Nano)
	}
	return history.Detail(c.Change)
}

func (c Change) keptOutNote() string {
	people := slices.Sorted(maps.Keys(c.KeptOut))
	switch len(people) {
	case 0:
		return ""
	case 1:
		return ". " + people[0] + " is " + nesting.KeptOut(c.KeptOut[people[0]])
	}
	return fmt.Sprintf(". %s and %d more are %s", people[0], len(people)-1, nesting.KeptOut(c.KeptOut[people[0]]))
}

func describeFinding(f schema.Finding) string {
	who := cmp.Or(f.MemberEmail, f.MemberID)
	if who != "" {
		who = ", " + who
	}
	return fmt.Sprintf("New high finding %s in %s%s: %s", f.Rule, f.GroupEmail, who, f.Detail)
}

// lines words the message's lists. Users' text in them is made harmless, and each list is cut to its share of the room.
func (m *Message) lines() (lines []string) {
	list := func(items []string, count int, command string) {
		shown := 0
		room := listBytes
		for ; shown < len(items); shown++ {
			line := "• " + shorten(defuse(items[shown]), lineBytes)
			room -= len(line)
			if room < 0 {
				break
			}
			lines = append(lines, line)
		}
		if shown < count {
			rest := fmt.Sprintf("… and %d more", count-shown)
			if command != "" {
				rest += ". See them all with: " + command
			}
			lines = append(lines, shorten(plain(rest), lineBytes))
		}
	}
	var changes, findings []string
	for _, change := range m.Changes {
		changes = append(changes, change.String())
	}
	for _, finding := range m.Findings {
		findings = append(findings, describeFinding(finding))
	}
	list(changes, m.ChangeCount, m.ChangesCommand)
	list(findings, m.FindingCount, m.FindingsCommand)
	list(m.Errors, len(m.Errors), "")
	list(m.Notes, m.NoteCount, "")
	lines = append(lines, shorten(plain("Archive: "+m.Archive), lineBytes))
	if m.ManifestSHA256 != "" {
		lines = append(lines,
			fmt.Sprintf("Hash of snapshot %d, for groupsnap verify --expect: %s", m.Snapshot, m.ManifestSHA256))
	}
	return lines
}
