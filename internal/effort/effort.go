// Package effort says how hard the slow tests try: briefly by default, and in full where CI is set.
package effort

import (
	"flag"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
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

// CollectGarbageRarely trades memory for about a fifth of the tests' time, in this process and its children.
// Each upload takes a buffer of megabytes, so in a small heap the collector would hardly rest.
// It leaves benchmarks as they are, since they measure the product.
func CollectGarbageRarely() {
	const percent = 400
	isBenchmark := slices.ContainsFunc(os.Args, func(arg string) bool { return strings.HasPrefix(arg, "-test.bench") })
	if !isBenchmark && os.Getenv("GOGC") == "" {
		_ = os.Setenv("GOGC", strconv.Itoa(percent))
		debug.SetGCPercent(percent)
	}
}
