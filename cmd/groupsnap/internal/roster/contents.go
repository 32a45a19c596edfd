package roster

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// contents counts what the cells of a column hold.
type contents struct {
	filled    int
	addresses int
	inside    int             // those of the addresses that are in the organisation's domains
	words     map[meaning]int // the filled cells that are no address
	// removalPhrases start with a word for removal, and go on.
	removalPhrases int
	// hasDate looks only at the first cells, since dates are slow to read.
	hasDate bool
}

const cellsTriedAsDates = 50

// otherPeople matches the folded title of a column whose addresses are not those that the row is about.
var otherPeople = regexp.MustCompile(
	`manager|supervisor|reportsto|owner|review|approv|sponsor|personal|private|home|emergency|by(e?mail)?$`)

// survey reads the table once, to learn what each column holds.
func (t *table) survey(domains []string) error {
	t.contents = map[int]*contents{}
	for _, title := range t.cells {
		t.contents[title.column] = &contents{words: map[meaning]int{}}
	}
	return t.eachRow(func(r row) error {
		for _, c := range r.cells {
			if t.contents[c.column] == nil {
				t.contents[c.column] = &contents{words: map[meaning]int{}}
			}
			t.contents[c.column].add(c.text, domains)
		}
		return nil
	})
}

func (c *contents) add(text string, domains []string) {
	c.filled++
	if domain := domainIn(text); domain != "" {
		c.addresses++
		if slices.Contains(domains, domain) {
			c.inside++
		}
		return
	}
	word := meaningOf(text)
	c.words[word]++
	if word == unknownWord && meaningOfFirstWord(text) == removeWord {
		c.removalPhrases++
	}
	if !c.hasDate && c.filled <= cellsTriedAsDates {
		_, err := readDate(text, false)
		c.hasDate = err == nil
	}
}

func (c *contents) count(meanings ...meaning) (count int) {
	for _, m := range meanings {
		count += c.words[m]
	}
	return count
}

// isMostly reports whether at least half of the filled cells have one of the meanings.
func (c *contents) isMostly(meanings ...meaning) bool {
	return c.filled > 0 && 2*c.count(meanings...) >= c.filled
}

// domainIn gives the domain of the address that a cell ends with, if it does.
func domainIn(text string) string {
	at := strings.LastIndexByte(text, '@')
	domain := strings.TrimRight(text[at+1:], ">")
	if at < 1 || !strings.Contains(domain, ".") || strings.ContainsAny(domain, " ,;|\t") {
		return ""
	}
	return strings.ToLower(domain)
}

func (t *table) holds(column int) *contents {
	if c := t.contents[column]; c != nil {
		return c
	}
	return &contents{}
}

// spare gives the columns that have a title or a value, and are not among those used.
func (t *table) spare(used []int) []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t.contents)), func(column int) bool {
		return slices.Contains(used, column)
	})
}

// addressColumns gives the spare columns that may hold the addresses that the rows are about.
func (t *table) addressColumns(used []int) []int {
	return slices.DeleteFunc(t.spare(used), func(column int) bool {
		c := t.holds(column)
		return c.inside == 0 || 2*c.addresses < c.filled || otherPeople.MatchString(fold(t.cell(column)))
	})
}

// suggest gives the flag for a column, with its title if only one fits.
func (t *table) suggest(name string, fitting []int) string {
	if len(fitting) != 1 || t.cell(fitting[0]) == "" {
		return flagFor(name, "TITLE")
	}
	return flagFor(name, t.cell(fitting[0]))
}
