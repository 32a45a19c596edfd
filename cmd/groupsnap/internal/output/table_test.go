package output

import (
	"strings"
	"testing"
)

func TestTablesFitTheTerminal(t *testing.T) {
	layout := Layout[[]string]{Header: []string{"GROUP", "NAME", "UNUSED", "NOTE"}, Cells: func(row []string) []string { return row }}
	for columns, want := range map[string]string{
		"": "GROUP             NAME  NOTE\n" +
			"team@example.com  開発  one two three four five six\n",
		"46": "GROUP             NAME  NOTE\n" +
			"team@example.com  開発  one two three four\n" +
			"                        five six\n",
		"26": "team@example.com  開発\n" +
			"    note: one two three\n" +
			"    four five six\n",
	} {
		t.Setenv("COLUMNS", columns)
		var out strings.Builder
		_, err := Write(&out, Table, layout, func(yield func([]string, error) bool) {
			yield([]string{"team@example.com", "開発", "", "one two\nthree four five six"}, nil)
		})
		if err != nil || out.String() != want {
			t.Errorf("at %q columns got %v:\n%s", columns, err, &out)
		}
	}
}
