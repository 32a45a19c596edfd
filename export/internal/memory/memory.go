// Package memory refuses work that would not fit. A function that runs out of memory is killed, and says nothing.
package memory

import (
	"fmt"
	"runtime/debug"
)

// Check compares an estimate in bytes with GOMEMLIMIT. Its error names the command that does the same work elsewhere.
func Check(need int64, command string) error {
	limit := debug.SetMemoryLimit(-1)
	if need <= limit {
		return nil
	}
	return fmt.Errorf("it needs about %d MB of memory, and the limit is %d MB. Raise the function's memory, "+
		"or run `%s` on a larger machine", need/1e6, limit/1e6, command)
}
