package roster

import (
	"regexp"
	"slices"
	"strings"
)

// The titles of an HR export, folded, best first.
var (
	addressTitles = []string{
		"workemail", "workemailaddress", "emailwork", "primaryworkemail", "businessemail", "companyemail", "corporateemail",
		"employeeemail", "primaryemail", "memberemail", "useremail", "email", "emailaddress", "mail", "userprincipalname",
	}
	leavingTitles = []string{
		"terminationdate", "dateoftermination", "termdate", "terminationeffectivedate", "terminatedon", "terminatedat",
		"terminationtime", "terminated", "termination", "separationdate", "leavingdate", "leavedate", "dateofleaving",
		"leftat", "lefton", "dateleft", "left", "exitdate", "departuredate", "lastdayofwork", "lastworkingday",
		"lastdayworked", "lastdayofemployment", "lastday", "employmentenddate", "enddate",
		"dateterminated", "terminateddate", "lastworkingdate", "lastdateworked", "offboardingdate",
		"contractenddate", "contractend", "endofcontract", "assignmentenddate",
	}
	workAddressTitle = regexp.MustCompile(`(work|business|company).*mail|mail.*(work|business|company)`)
	startTitle       = regexp.MustCompile(
		`^(original|last|latest|mostrecent|employment|contract)?((re)?hired?(date|on)|dateof(re)?hire|startdate|rehired?)$`)
	statusTitle = regexp.MustCompile(`^(employment|employee|worker|hr|active|current)?status$`)
	activeTitle = regexp.MustCompile(`^(is|currently)?(active|employed)(status)?$`)
	goneTitle   = regexp.MustCompile(`^(is|has)?(terminated|left|leaver)$`)
)

// hrColumns says where each thing is in a row of an HR export.
type hrColumns struct {
	address int
	// leaving has at least one column, and is in order of trust: each fills the gaps in those before it.
	leaving  []int
	starts   []int
	statuses []statusColumn
}

// statusColumn says whether people work here.
type statusColumn struct {
	column  int
	yes, no meaning // what these answers stand for
	// isTitled is false for a column that was found by its words. Its "active" may be about something else.
	isTitled bool
}

func (s statusColumn) read(r row) meaning {
	text := r.cell(s.column)
	word := meaningOf(text)
	switch {
	case word == yesWord, text == "1":
		return s.yes
	case word == noWord, text == "0":
		return s.no
	case word == leftWord, meaningOfFirstWord(text) == leftWord, s.isTitled && text == "T":
		return leftWord
	case word == employedWord && s.isTitled:
		return employedWord
	}
	return unknownWord
}

func (h header) addressesByTitle() []int {
	columns := h.find(memberColumn, addressTitles...)
	if len(columns) > 0 {
		return columns
	}
	return h.where(func(title string) bool {
		return len(title) <= maxNameBytes && workAddressTitle.MatchString(fold(title)) && !otherPeople.MatchString(fold(title))
	})
}

func (h header) leavingByTitle() []int {
	columns := h.chosen(leftColumn)
	if len(columns) > 0 {
		return columns
	}
	rank := func(title string) int { return slices.Index(leavingTitles, plainTitle(title)) }
	columns = h.where(func(title string) bool { return rank(title) >= 0 })
	slices.SortStableFunc(columns, func(a, b int) int { return rank(h.cell(a)) - rank(h.cell(b)) })
	return columns
}

func isHRHeader(t *table) bool { return len(t.addressesByTitle()) > 0 && len(t.leavingByTitle()) > 0 }

// findHRColumns takes a table that has been surveyed. It never guesses which dates are those of leaving.
func findHRColumns(t *table) (*hrColumns, error) {
	addresses := t.addressesByTitle()
	if len(addresses) > 1 && fold(t.cell(addresses[0])) == fold(t.cell(addresses[1])) {
		return nil, t.refuseTwice(memberColumn, addresses[0])
	}
	if len(addresses) != 1 {
		addresses = t.addressColumns(nil)
	}
	c := &hrColumns{address: first(addresses)}
	for _, column := range t.leavingByTitle() {
		holds := t.holds(column)
		switch {
		case holds.isMostly(yesWord, noWord) && !holds.hasDate:
		case len(c.leaving) > 0 && fold(t.cell(column)) == fold(t.cell(c.leaving[0])):
			return nil, t.refuseTwice(leftColumn, column)
		case len(c.leaving) == 0, holds.hasDate:
			c.leaving = append(c.leaving, column)
		}
	}
	if len(addresses) != 1 || len(c.leaving) == 0 {
		return nil, refuseHRColumns(t, addresses, c.leaving)
	}
	for _, column := range t.spare(c.used()) {
		c.addSpare(column, plainTitle(t.cell(column)), t.holds(column))
	}
	return c, nil
}

func (c *hrColumns) addSpare(column int, title string, holds *contents) {
	switch {
	case startTitle.MatchString(title) && holds.hasDate:
		c.starts = append(c.starts, column)
	case activeTitle.MatchString(title):
		c.statuses = append(c.statuses, statusColumn{column: column, yes: employedWord, no: leftWord, isTitled: true})
	case goneTitle.MatchString(title):
		c.statuses = append(c.statuses, statusColumn{column: column, yes: leftWord})
	case statusTitle.MatchString(title):
		c.statuses = append(c.statuses, statusColumn{column: column, isTitled: true})
	case holds.count(leftWord) > 0 && holds.isMostly(employedWord, leftWord):
		c.statuses = append(c.statuses, statusColumn{column: column})
	}
}

func refuseHRColumns(t *table, addresses, leaving []int) error {
	var lacking, flags []string
	if len(addresses) != 1 {
		lacking = append(lacking, "the work addresses")
		flags = append(flags, flagFor(memberColumn, "TITLE"))
	}
	if len(leaving) == 0 {
		dates := slices.DeleteFunc(t.spare(nil), func(column int) bool {
			return !t.holds(column).hasDate || startTitle.MatchString(plainTitle(t.cell(column)))
		})
		lacking = append(lacking, "the leaving dates")
		flags = append(flags, t.suggest(leftColumn, dates))
	}
	return t.refuse("it is not clear which column has "+strings.Join(lacking, ", and which "),
		"Add "+strings.Join(flags, " "))
}

// hints are the columns that say who works here.
func (c *hrColumns) hints() []int {
	columns := slices.Clone(c.starts)
	for _, s := range c.statuses {
		columns = append(columns, s.column)
	}
	slices.Sort(columns)
	return columns
}

func (c *hrColumns) used() []int { return slices.Concat([]int{c.address}, c.leaving, c.hints()) }
