// Package effort says how hard the slow tests try: briefly by default, and in full where CI is set.
package effort

import (
	"flag"
	"os"
	"slices"
)

func isFull() bool { return os.Getenv("CI") != "" }

// Seeds defines the flag -seeds, which says how many random histories each property test of a package tries.
func Seeds(brief, full int) *int {
	count := brief
	if isFull() {
		count = full
	}
	return flag.Int("seeds", count, "how many random histories each property test tries")
}

// Sample returns one case in so many, the same ones each time. In CI it returns them all.
func Sample(cases []string, oneIn int) (sample []string) {
	if isFull() {
		return cases
	}
	for some := range slices.Chunk(slices.Sorted(slices.Values(cases)), oneIn) {
		sample = append(sample, some[0])
	}
	return sample
}
