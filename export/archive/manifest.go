package archive

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/schema"
)

// Format is the version of the stored format that this version writes, and the newest that it reads.
const Format = 1

// ErrNewerFormat marks a snapshot that only a later groupsnap can read.
var ErrNewerFormat = errors.New("upgrade groupsnap to use this archive")

// Part is something that a run can read.
type Part string

// The parts. Groups are always read.
const (
	Groups   Part = "groups"
	Members  Part = "members"
	Settings Part = "settings"
	Domains  Part = "domains"
	Activity Part = "activity"
	Users    Part = "users"
	Labels   Part = "labels"
	Roles    Part = "roles"
	IAM      Part = "iam"
)

// Manifest describes a snapshot. Storing it commits the snapshot.
type Manifest struct {
	Format         int    `json:"format"`
	Number         int    `json:"snapshot"`
	PreviousSHA256 string `json:"previous_sha256"`
	ToolVersion    string `json:"tool_version"`

	Customer        string   `json:"customer"`
	Domain          string   `json:"domain"`
	Collected       []Part   `json:"collected"`
	InternalDomains []string `json:"internal_domains"`
	IAMScope        string   `json:"iam_scope,omitempty"`

	StartedAt    time.Time  `json:"started_at"`
	FinishedAt   time.Time  `json:"finished_at"`
	ScheduledFor *time.Time `json:"scheduled_for"`
	// IfChanged is true if a look at the sensitive groups prompted the snapshot, so that it is none of the regular ones.
	IfChanged bool `json:"if_changed,omitempty"`

	Problems     []Problem `json:"problems"`
	NotChecked   []string  `json:"not_checked"`
	PolicySHA256 string    `json:"policy_sha256"`

	// Parts says which snapshots, up to this one, first and last collected each part.
	Parts map[Part]Span `json:"parts"`
	// ActivityReadTo says how far each audit log has been read.
	ActivityReadTo map[string]time.Time `json:"activity_read_to"`
	// ActivityUnread holds the spans before that which are still to be read.
	ActivityUnread []LogGap `json:"activity_unread,omitempty"`
	// ListedAt says when each of users, roles and iam was last listed whole. Until one was, nothing is known of it.
	ListedAt map[Part]time.Time `json:"listed_at,omitempty"`

	Folder string `json:"folder"`
	Files  []File `json:"files"`
}

// Span is a range of snapshot numbers.
type Span struct {
	First int `json:"first"`
	Last  int `json:"last"`
}

// LogGap is a span of one audit log, with both ends included.
type LogGap struct {
	Log  string    `json:"log"`
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// File is one file in a snapshot's folder.
type File struct {
	Name   string `json:"name"`
	Rows   int    `json:"rows"`
	Bytes  int64  `json:"bytes"`
	SHA256 string `json:"sha256"`
}

// Has reports whether the snapshot collected the part.
func (m *Manifest) Has(part Part) bool { return part == Groups || slices.Contains(m.Collected, part) }

// Complete reports whether everything that was asked for could be read.
func (m *Manifest) Complete() bool { return len(m.Problems) == 0 }

// TableFile returns the JSON Lines file of a table, if the snapshot has one.
func (m *Manifest) TableFile(table string) (File, bool) {
	name := table + layout.JSONL
	i := slices.IndexFunc(m.Files, func(f File) bool { return f.Name == name })
	if i < 0 {
		return File{}, false
	}
	return m.Files[i], true
}

// Encode returns the manifest as it is stored. It refuses one that could not be
// read back, since that would block the archive for good.
func (m *Manifest) Encode() ([]byte, error) {
	if err := m.validate(m.Number); err != nil {
		return nil, err
	}
	stored := *m
	stored.Collected = orEmpty(m.Collected)
	stored.InternalDomains = orEmpty(m.InternalDomains)
	stored.Problems = orEmpty(m.Problems)
	stored.NotChecked = orEmpty(m.NotChecked)
	content, err := json.MarshalIndent(stored, "", "  ")
	return append(content, '\n'), err
}

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

func parseManifest(content []byte, number int) (Manifest, error) {
	var m Manifest
	err := json.Unmarshal(content, &m)
	// A later format may not fit this struct, so the version is looked at first.
	if m.Format > Format {
		return m, fmt.Errorf("snapshot %d has format %d, and this version reads up to format %d: %w", number, m.Format,
			Format, ErrNewerFormat)
	}
	if err == nil {
		err = m.validate(number)
	}
	if err != nil {
		return m, &DamageError{number, layout.Manifest(number), "is not a valid manifest (" + err.Error() + ")"}
	}
	return m, nil
}

func (m *Manifest) validate(number int) error {
	folder, folderNumber := layout.FolderOf(m.Folder)
	_, hasGroups := m.TableFile(string(Groups))
	switch {
	case m.Format < 1:
		return errors.New("no format version")
	case m.Number != number:
		return fmt.Errorf("it describes snapshot %d", m.Number)
	case folder != m.Folder || folderNumber != number:
		return fmt.Errorf("bad folder %q", m.Folder)
	case m.StartedAt.IsZero() || m.FinishedAt.Before(m.StartedAt):
		return errors.New("bad start or end time")
	case !hasGroups:
		return errors.New("no groups file")
	}
	for _, file := range m.Files {
		if !layout.IsTableFile(file.Name) || file.Rows < 0 || file.Bytes < 0 {
			return fmt.Errorf("bad entry for the file %q", file.Name)
		}
	}
	for part, span := range m.Parts {
		if span.First < 1 || span.First > span.Last || span.Last > number {
			return fmt.Errorf("bad span for %q", part)
		}
	}
	// A part without its file would read as "every member was removed".
	for _, part := range []Part{Members, Settings, Domains, Users} {
		_, stored := m.TableFile(string(part))
		if stored != m.Has(part) || stored != (m.Parts[part].Last == number) {
			return fmt.Errorf("its files do not fit what it says of %s", part)
		}
	}
	_, hasGrants := m.TableFile(schema.TableOf[schema.Grant]().Name)
	if hasGrants != (m.Has(Roles) || m.Has(IAM)) {
		return errors.New("its files do not fit what it says of grants")
	}
	return nil
}
