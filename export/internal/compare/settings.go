package compare

import (
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Settings compares two lists of a group's settings, each in order of name.
// An absent setting equals an empty one. before was read at since, but for the rows that say otherwise.
func Settings(group schema.Group, before, now []schema.Setting, since time.Time) []schema.Change {
	var changes []schema.Change
	answer := now
	for len(before) > 0 || len(now) > 0 {
		var name, old, current string
		since := since
		if len(now) == 0 || len(before) > 0 && before[0].Setting <= now[0].Setting {
			if before[0].CarriedFrom != nil {
				since = *before[0].CarriedFrom
			}
			name = before[0].Setting
			old = before[0].Value
			before = before[1:]
		} else {
			name = now[0].Setting
		}
		if len(now) > 0 && now[0].Setting == name {
			current = now[0].Value
			now = now[1:]
		}
		isDropped := current == "" && IsMoot(name, answer)
		if old != current && !isDropped && !schema.RepeatsGroup(name) {
			changes = append(changes, schema.Change{
				Kind: schema.SettingChanged, GroupID: group.GroupID, GroupEmail: group.Email,
				Field: name, OldValue: old, NewValue: current, Since: since,
			})
		}
	}
	return changes
}

// IsMoot reports whether a group's other settings make Google leave this one out. Its going is then no change.
func IsMoot(name string, settings []schema.Setting) bool {
	return name == "whoCanAddExternalMembers" && slices.ContainsFunc(settings, func(s schema.Setting) bool {
		return s.Setting == "allowExternalMembers" && s.Value == "false"
	})
}
