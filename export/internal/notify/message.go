// Package notify words a message, and posts it to a webhook as Slack, Google Chat or plain JSON wants it.
package notify

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// The events that a message can tell of.
const (
	EventSnapshot = "snapshot"
	EventFailure  = "failure"
	EventReports  = "reports"
	EventTest     = "test"
)

// MaxItems is the most changes, findings or people in one change that a message holds.
const MaxItems = 40

// Message is what the json format sends, beside its text. Only Title, Commands and the links are our own words.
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
	// KeptOut gives, for each outsider among the people whom Google keeps out, the group that allows none.
	KeptOut map[string]string `json:"kept_out,omitempty"`
}

func (c Change) String() string {
	who, role := history.MemberName(c.MemberID, c.MemberEmail, c.MemberType), strings.ToLower(c.OldValue+c.NewValue)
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
		text = fmt.Sprintf("%s gained access to %s, as %s", who, where, role)
	case schema.MemberRemoved:
		// They may still have another way in, so this claims no more than the one removal.
		text = fmt.Sprintf("%s lost their place in %s, as %s", who, where, role)
	case schema.MemberTransient:
		text = fmt.Sprintf("%s had access to %s from %s UTC", who, where, history.Detail(c.Change))
	case schema.RoleTransient:
		text = fmt.Sprintf("%s had a brief role in %s: %s UTC", who, where, history.Detail(c.Change))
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
		if text += ". In that group: " + strings.Join(c.People[:min(most, len(c.People))], ", "); c.PeopleCount > most {
			text += fmt.Sprintf(" and %d more", c.PeopleCount-most)
		}
	}
	return text + c.keptOutNote()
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
		shown, room := 0, listBytes
		for ; shown < len(items); shown++ {
			line := "• " + shorten(defuse(items[shown]), lineBytes)
			if room -= len(line); room < 0 {
				break
			}
			lines = append(lines, line)
		}
		if shown < count {
			lines = append(lines,
				shorten(plain(fmt.Sprintf("… and %d more. See them all with: %s", count-shown, command)), lineBytes))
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
	list(m.Errors, 0, "")
	lines = append(lines, shorten(plain("Archive: "+m.Archive), lineBytes))
	if m.ManifestSHA256 != "" {
		lines = append(lines,
			fmt.Sprintf("Hash of snapshot %d, for groupsnap verify --expect: %s", m.Snapshot, m.ManifestSHA256))
	}
	return lines
}
