package identity

import (
	"slices"
)

// Near lists a name with the ids and addresses that the evidence so far connects
// to it. The rows that mention none of them cannot change what the name means.
func (e *Evidence) Near(name string) []string {
	near := map[string]bool{Fold(name): true}
	var keys []string
	connect := func(a, b string) {
		if !near[Fold(a)] && !near[Fold(b)] {
			return
		}
		for _, key := range []string{a, b} {
			if key != "" && !slices.Contains(keys, key) {
				near[Fold(key)] = true
				keys = append(keys, key)
			}
		}
	}
	connect(Fold(name), "")
	for size := 0; size != len(keys); {
		size = len(keys)
		for key := range e.storedNames {
			connect(key.id, key.address)
		}
		for key := range e.aliases {
			connect(key.who.ID, key.address)
		}
		for _, change := range e.addressChanges {
			connect(change.From, change.To)
		}
	}
	return keys
}
