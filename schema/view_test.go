package schema

import (
	"regexp"
	"strings"
	"testing"
)

var (
	clauseStart = regexp.MustCompile(`(?m)^(?:WITH (?:RECURSIVE )?)?(\w+) AS \($`)
	source      = regexp.MustCompile("(?:FROM|JOIN|,)\\s+(`|\\w+)")
)

// tableReads counts as BigQuery plans: a WITH clause is written out at each use.
func tableReads(query string) int {
	reads := map[string]int{"`": 1}
	count := func(text string) (sum int) {
		for _, use := range source.FindAllStringSubmatch(text, -1) {
			sum += reads[use[1]]
		}
		return sum
	}
	for {
		start := clauseStart.FindStringSubmatchIndex(query)
		if start == nil {
			return count(query)
		}
		body, rest, _ := strings.Cut(query[start[1]:], "\n)")
		reads[query[start[2]:start[3]]] = count(body)
		query = rest
	}
}

func TestNoViewReadsItsTablesMoreThanTenTimes(t *testing.T) {
	const nested = "WITH a AS (\nSELECT * FROM `t` JOIN `u`\n),\nb AS (\nSELECT * FROM a JOIN a\n)\nSELECT * FROM b, b JOIN `t`"
	if got := tableReads(nested); got != 9 {
		t.Fatalf("the example has 9 reads, and %d were counted", got)
	}
	for _, view := range Views("p.d", nil) {
		reads := tableReads(view.Query)
		if reads < 1 || reads > 10 {
			t.Errorf("%s reads its tables %d times", view.Name, reads)
		}
	}
}
