package words

import "testing"

func TestOnlyOneIsSingular(t *testing.T) {
	for count, want := range map[int]string{0: "0 groups", 1: "1 group", 2: "2 groups", 21: "21 groups"} {
		got := Counted(count, "group")
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
