package workspace

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unique"

	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

func address(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

func addresses(list []string) []string {
	clean := make([]string, len(list))
	for i, text := range list {
		clean[i] = address(text)
	}
	return sortedSet(clean)
}

func sortedSet(list []string) []string {
	slices.Sort(list)
	return slices.DeleteFunc(slices.Compact(list), func(text string) bool { return text == "" })
}

// constant shares one copy of a value that thousands of rows repeat.
func constant(text string) string { return unique.Make(text).Value() }

func normaliseGroup(g *directory.Group) schema.Group {
	externalIDs := []string{}
	for _, id := range g.ExternalIds {
		if id != nil {
			externalIDs = append(externalIDs, id.Namespace+":"+id.Id)
		}
	}
	return schema.Group{
		GroupID:            cmp.Or(g.Id, address(g.Email)),
		Email:              address(g.Email),
		Name:               g.Name,
		Description:        g.Description,
		AdminCreated:       g.AdminCreated,
		DirectMembersCount: int(g.DirectMembersCount),
		Aliases:            addresses(g.Aliases),
		NonEditableAliases: addresses(g.NonEditableAliases),
		ExternalIDs:        sortedSet(externalIDs),
		Labels:             []string{},
		Kind:               constant(g.Kind),
		Etag:               g.Etag,
	}
}

// Member is a membership as Google lists it. It is a third the size of a
// schema.Member, because many wait in memory for their turn to be written.
type Member struct {
	ID, Email  string
	Attributes unique.Handle[Attributes]
}

// Attributes is a member's role, type and status. Each is empty if Google left it out.
type Attributes struct{ Role, Type, Status string }

func normaliseMember(m *directory.Member) Member {
	upper := func(text string) string { return strings.ToUpper(strings.TrimSpace(text)) }
	attributes := Attributes{Role: upper(m.Role), Type: upper(m.Type), Status: upper(m.Status)}
	return Member{ID: m.Id, Email: address(m.Email), Attributes: unique.Make(attributes)}
}

// Record is the member as a row, without its group and snapshot.
func (m Member) Record() schema.Member {
	attributes := m.Attributes.Value()
	return schema.Member{MemberID: m.ID, Email: m.Email, Role: attributes.Role, Type: attributes.Type, Status: attributes.Status}
}

// instant reads a time that Google may leave out, or give as the start of 1970 for "never".
func instant(text string) *time.Time {
	at, err := time.Parse(time.RFC3339, text)
	if err != nil || at.Unix() <= 0 {
		return nil
	}
	return new(at.UTC().Truncate(time.Microsecond))
}
