package stream

import (
	"errors"
	"slices"
	"testing"
)

func isEven(n *int) bool { return *n%2 == 0 }

func TestWhereKeepsTheAcceptedRowsInOrder(t *testing.T) {
	got, err := Collect(Where(Of([]int{4, 1, 2}), isEven))
	if err != nil || !slices.Equal(got, []int{4, 2}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestAFailedReadGetsPastAFilterThatWouldRefuseItsRow(t *testing.T) {
	unread := errors.New("unread")
	rows := func(yield func(int, error) bool) {
		if yield(2, nil) && yield(1, unread) {
			yield(4, nil)
		}
	}
	got, err := Collect(Where(rows, isEven))
	if !errors.Is(err, unread) || !slices.Equal(got, []int{2}) {
		t.Errorf("got %v, %v", got, err)
	}
}
