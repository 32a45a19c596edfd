package roster

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"al.essio.dev/pkg/shellescape"
)

// Options are what is known of a file from outside it.
type Options struct {
	Columns Columns
	// Domains are those of the organisation.
	Domains []string
	// Group is the group of a roster that has no column for it.
	Group string
	// Order may be empty if an HR file itself settles it. Zone is that of dates with none.
	Order DateOrder
	Zone  *time.Location
}

// The columns that a user can name.
const (
	groupColumn    = "group"
	memberColumn   = "member"
	roleColumn     = "role"
	decisionColumn = "decision"
	reviewerColumn = "reviewer"
	leftColumn     = "left"
)

// Columns are the titles that the user gave for each column. It is a flag's value.
// A name can have several, for sheets that differ. An empty title says that there is no such column.
type Columns struct {
	names  []string
	titles map[string][]string
	// seen is nil for one file. For several it gathers the titles that any has, since each need not have them all.
	seen map[string]bool
}

// ListColumns takes the columns of an approved list or a review.
func ListColumns() Columns {
	return newColumns(groupColumn, memberColumn, roleColumn, decisionColumn, reviewerColumn)
}

// LeaverColumns takes the columns of an HR file.
func LeaverColumns() Columns { return newColumns(memberColumn, leftColumn) }

func newColumns(names ...string) Columns { return Columns{names: names, titles: map[string][]string{}} }

// Set parses NAME=TITLE.
func (c *Columns) Set(text string) error {
	name, title, hasTitle := strings.Cut(text, "=")
	name = strings.ToLower(strings.TrimSpace(name))
	if !hasTitle || !slices.Contains(c.names, name) {
		return fmt.Errorf("give NAME=TITLE, where NAME is one of %s", strings.Join(c.names, ", "))
	}
	c.titles[name] = append(c.titles[name], cleanCell(title))
	return nil
}

func (c *Columns) String() string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(c.titles)) {
		for _, title := range c.titles[name] {
			pairs = append(pairs, name+"="+title)
		}
	}
	return strings.Join(pairs, ", ")
}

// Type names the value in help.
func (*Columns) Type() string { return "NAME=TITLE" }

func (c *Columns) isDenied(name string) bool { return slices.Contains(c.titles[name], "") }

// checkFound refuses a title that no table has, since the user would believe that column to be read.
func (c *Columns) checkFound(tables []*table) error {
	for _, name := range c.names {
		for _, title := range c.titles[name] {
			hasIt := func(t *table) bool { return len(t.titled(title)) > 0 }
			isFound := slices.ContainsFunc(tables, hasIt)
			if c.seen != nil {
				c.seen[title] = c.seen[title] || isFound
				continue
			}
			if title == "" || len(tables) == 0 || isFound {
				continue
			}
			return tables[0].refuse("no column has the title "+quote(title), "Give one of them, as in "+flagFor(name, "TITLE"))
		}
	}
	return nil
}

// checkSeen is checkFound for several files, once all are read.
func (c *Columns) checkSeen() error {
	for _, title := range slices.Sorted(maps.Keys(c.seen)) {
		if title != "" && !c.seen[title] {
			return fmt.Errorf("no file has a column with the title %s. Check --column", quote(title))
		}
	}
	return nil
}

// flagFor gives the flag as it is typed into a shell.
func flagFor(name, title string) string {
	if len(title) > 2*maxQuotedRunes {
		title = "TITLE"
	}
	return "--column " + shellescape.Quote(name+"="+strings.Join(strings.Fields(title), " "))
}
