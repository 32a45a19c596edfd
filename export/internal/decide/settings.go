package decide

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/schema"
)

// rolloutSize is the fewest groups among which a key that comes or goes for all is taken for Google's doing.
const rolloutSize = 10

// freeText names the settings that Google can leave out because they are empty.
var freeText = []string{"customFooterText", "customReplyTo", "defaultMessageDenyNotificationText"}

// KeepSettings adds to an answer the known settings that it leaves out, which are unknown
// and not changed. Both are in order of name, and known was read at readAt.
func KeepSettings(known, answer []schema.Setting, readAt time.Time) []schema.Setting {
	sent := answer
	for _, row := range known {
		isUnknown := !hasSetting(sent, row.Setting) && !slices.Contains(freeText, row.Setting)
		if isUnknown && !compare.IsMoot(row.Setting, sent) {
			row.CarriedFrom = cmp.Or(row.CarriedFrom, new(readAt))
			answer = append(answer, row)
		}
	}
	if len(answer) > len(sent) {
		slices.SortFunc(answer, func(a, b schema.Setting) int { return cmp.Compare(a.Setting, b.Setting) })
	}
	return answer
}

func hasSetting(rows []schema.Setting, name string) bool {
	_, found := slices.BinarySearchFunc(rows, name, func(s schema.Setting, name string) int {
		return cmp.Compare(s.Setting, name)
	})
	return found
}

// SameSettings reports whether going from a to b would be no change.
func SameSettings(a, b *[]schema.Setting) bool {
	return len(compare.Settings(schema.Group{}, *a, *b, time.Time{})) == 0
}

// Rollout holds back the changes in which a key comes or goes, until all groups are read:
// only then does it show whether an admin did it to one group, or Google to every one.
type Rollout struct {
	groups      int
	sent, moved map[string]int // by key: the groups that have it, and those for which it came or went
	held        []schema.Change
}

// Add takes one group's settings and changes, and returns the changes that need not wait.
func (r *Rollout) Add(before, now []schema.Setting, changes []schema.Change) (ready []schema.Change) {
	r.groups++
	if r.sent == nil {
		r.sent = map[string]int{}
		r.moved = map[string]int{}
	}
	for i := range now {
		r.sent[now[i].Setting]++
	}
	for _, c := range changes {
		if hasSetting(before, c.Field) && hasSetting(now, c.Field) {
			ready = append(ready, c)
		} else {
			r.held = append(r.held, c)
			r.moved[c.Field]++
		}
	}
	return ready
}

// Rest returns the held changes that are not Google's doing. A key that every group has now
// was rolled out, or else left out of the earlier answer.
func (r *Rollout) Rest() []schema.Change {
	return slices.DeleteFunc(r.held, func(c schema.Change) bool {
		everywhere := r.sent[c.Field] == r.groups && !slices.Contains(freeText, c.Field)
		return r.groups >= rolloutSize && (everywhere || r.moved[c.Field] == r.groups)
	})
}
