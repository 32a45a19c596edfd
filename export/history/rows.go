package history

import "iter"

// Rows is the answer to a question that can name a member.
type Rows[T any] struct {
	All iter.Seq2[T, error]
	// NeverNamed is true if the record has never seen that name, so that finding no rows says nothing of anyone.
	NeverNamed bool
}
