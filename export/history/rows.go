package history

import "iter"

// Rows is the answer to a question that can name a member.
type Rows[T any] struct {
	All iter.Seq2[T, error]
	// NeverNamed is true if the record has never seen that name, so that finding no rows says nothing of anyone.
	NeverNamed bool
}

// visit passes on each row. The pointer is good only until the next.
func visit[T any](rows iter.Seq2[T, error], take func(*T)) error {
	var current T
	for row, err := range rows {
		if err != nil {
			return err
		}
		current = row
		take(&current)
	}
	return nil
}

func collect[T any](rows iter.Seq2[T, error]) (all []T, err error) {
	err = visit(rows, func(row *T) { all = append(all, *row) })
	return all, err
}

func where[T any](rows iter.Seq2[T, error], keep func(*T) bool) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var current T
		for row, err := range rows {
			current = row
			if (err != nil || keep(&current)) && !yield(row, err) {
				return
			}
		}
	}
}

func each[T any](rows []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}
}
