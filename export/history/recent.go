package history

import (
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Recent returns the history of some consecutive snapshots, for a caller whose memory must follow neither the
// archive's length nor its memberships. It knows how all groups contained each other in that time, but who else
// was in a group only for the ids in peopleOf. Ask it about groups by id.
func Recent(a *archive.Archive, snapshots []*archive.Snapshot, peopleOf map[string]bool) *History {
	h := &History{Archive: a, all: snapshots, remarked: map[string]bool{}}
	for _, s := range snapshots {
		h.numbers = append(h.numbers, s.Number)
	}
	h.leavesOut = func(m *schema.Member) bool { return m.Type != schema.TypeGroup && !peopleOf[m.GroupID] }
	return h
}
