// Package words puts counts into the sentences that users read.
package words

import "fmt"

// Plural is the noun as it goes with the count. The noun must make its plural with "s".
func Plural(noun string, count int) string {
	if count == 1 {
		return noun
	}
	return noun + "s"
}

// Counted gives "1 group" or "2 groups".
func Counted(count int, noun string) string {
	return fmt.Sprintf("%d %s", count, Plural(noun, count))
}
