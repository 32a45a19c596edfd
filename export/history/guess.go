package history

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

type knownGroup struct {
	email, name string
	addresses   []string
}

func localPart(address string) string {
	local, _, _ := strings.Cut(address, "@")
	return local
}

// guessGroup gives the address that a key which is no id or address stands for: that of the one group
// with that text before the @, or with that name. Otherwise its error suggests the nearest.
func guessGroup(typed string, known []knownGroup) (string, error) {
	key := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(typed)), "@")
	for _, fits := range []func(knownGroup) bool{
		func(g knownGroup) bool { return localPart(g.email) == key },
		func(g knownGroup) bool {
			return slices.ContainsFunc(g.addresses, func(address string) bool { return localPart(address) == key })
		},
		func(g knownGroup) bool { return strings.ToLower(g.name) == key },
	} {
		var fitting []string
		for _, g := range known {
			if key != "" && g.email != "" && fits(g) {
				fitting = append(fitting, g.email)
			}
		}
		slices.Sort(fitting)
		if fitting = slices.Compact(fitting); len(fitting) == 1 {
			return fitting[0], nil
		} else if len(fitting) > 1 {
			return "", fmt.Errorf("%d groups fit %q, such as %s and %s. Give the whole address",
				len(fitting), typed, fitting[0], fitting[1])
		}
	}
	advice := "List them with `groupsnap groups`"
	if nearest := nearestAddress(key, known); nearest != "" {
		advice = "Did you mean " + nearest + "?"
	}
	return "", fmt.Errorf("no group in this archive has ever had the id or address %q. %s", typed, advice)
}

func nearestAddress(key string, known []knownGroup) (nearest string) {
	const longestAddress = 254
	if key == "" || len(key) > longestAddress {
		return ""
	}
	least := max(2, len(localPart(key))/3) + 1
	for _, g := range known {
		for _, address := range append([]string{g.email}, g.addresses...) {
			distance := levenshtein.ComputeDistance(localPart(key), localPart(address))
			if strings.HasPrefix(address, key) {
				distance = min(distance, 2)
			}
			if distance < least {
				nearest, least = g.email, distance
			}
		}
	}
	return nearest
}
