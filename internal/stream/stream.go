// Package stream handles rows that are read one at a time, where any read can fail.
// No function here drops an error: rows that could not be read must never pass for no rows.
package stream

import "iter"

// Of gives rows that are already in memory.
func Of[T any](rows []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}
}

// Where gives the rows that keep accepts, and every error.
func Where[T any](rows iter.Seq2[T, error], keep func(*T) bool) iter.Seq2[T, error] {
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

// Visit passes on each row up to the first error. The pointer is good only until the next row.
func Visit[T any](rows iter.Seq2[T, error], take func(*T)) error {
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

// Collect returns the rows up to the first error.
func Collect[T any](rows iter.Seq2[T, error]) (all []T, err error) {
	err = Visit(rows, func(row *T) { all = append(all, *row) })
	return all, err
}
