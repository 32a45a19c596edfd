package roster

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/history"
)

// job is what one row of an HR export says of one person.
type job struct {
	history.Place
	address  string
	status   meaning   // employedWord, leftWord or unknownWord
	left     *cellDate // nil if the row has no leaving date
	leftCell string
	starts   []cellDate // the dates of hiring and rehiring
}

func (j job) isOpen() bool { return j.left == nil && j.status != leftWord }

// hrSheet is the jobs of one table.
type hrSheet struct {
	*table
	columns *hrColumns
	jobs    []job
}

func (o Options) readJobs(t *table) (*hrSheet, error) {
	if err := t.survey(o.Domains); err != nil {
		return nil, err
	}
	columns, err := findHRColumns(t)
	if err != nil {
		return nil, err
	}
	s := &hrSheet{table: t, columns: columns}
	return s, t.eachRow(s.addRow)
}

func (s *hrSheet) addRow(r row) error {
	j := job{Place: r.Place, status: s.statusOf(r)}
	dateErr := s.readDates(r, &j)
	addresses, addressErr := readMembers(r.cell(s.columns.address))
	hasAddress := addressErr == nil && len(addresses) > 0 && strings.Contains(addresses[0], "@")
	hasAnyAddress := slices.ContainsFunc(r.cells, func(c cell) bool { return strings.Contains(c.text, "@") })
	switch {
	case j.left == nil && j.status == leftWord && r.cell(s.columns.address) == "":
		s.unused.add("of people who left, but have no address", r.Line)
		return nil
	case j.left == nil && j.status != leftWord && !hasAnyAddress:
		s.unused.add("with no address", r.Line) // a total, or a footnote
		return nil
	case r.Sheet == "" && r.width <= s.columns.leaving[0] && j.left == nil:
		return errors.New("the row ends before its leaving date. The file may have been cut short: export it again")
	case dateErr != nil:
		return dateErr
	case j.isOpen() && j.status == unknownWord && s.hasStatusText(r):
		s.unused.add("with no leaving date, and a status that is not understood", r.Line)
	case j.isOpen():
		s.unused.add("with no leaving date", r.Line)
	case addressErr != nil:
		return addressErr
	case !hasAddress:
		return fmt.Errorf("the row has a leaving date but no address under %s. Add it, or delete the row",
			s.label(s.columns.address))
	}
	for _, address := range addresses {
		j.address = strings.Clone(address) // or it would keep its whole line in memory
		s.jobs = append(s.jobs, j)
	}
	return nil
}

// statusOf believes a column that says that someone left over one that does not.
func (s *hrSheet) statusOf(r row) meaning {
	status := unknownWord
	for _, column := range s.columns.statuses {
		if word := column.read(r); word != unknownWord && status != leftWord {
			status = word
		}
	}
	return status
}

func (s *hrSheet) hasStatusText(r row) bool {
	return slices.ContainsFunc(s.columns.statuses, func(c statusColumn) bool { return c.isTitled && r.cell(c.column) != "" })
}

func (s *hrSheet) readDates(r row, j *job) (err error) {
	for _, column := range s.columns.starts {
		start, err := readOptionalDate(r.cell(column), s.is1904)
		if err != nil {
			s.unused.addSome("cell", "under "+s.label(column)+" that could not be read as a date", r.Line)
		} else if start != nil {
			j.starts = append(j.starts, *start)
		}
	}
	for _, column := range s.columns.leaving {
		j.left, err = readOptionalDate(r.cell(column), s.is1904)
		if j.left != nil || err != nil {
			j.leftCell = strings.Clone(r.cell(column))
			break
		}
	}
	return err
}

func (s *hrSheet) remarks() []string {
	count := 0
	for _, j := range s.jobs {
		if !j.isOpen() {
			count++
		}
	}
	c := s.columns
	read := fmt.Sprintf("Read %d from the columns %s and %s.", count, s.label(c.address), s.label(c.leaving[0]))
	if len(c.leaving) > 1 {
		read += " Gaps in the dates are filled from " + s.labels(c.leaving[1:]) + "."
	}
	if hints := c.hints(); len(hints) > 0 {
		read += " Who works here now is read from " + s.labels(hints) + "."
	}
	return append([]string{s.remark(read)}, s.leftOut(s.spare(c.used()))...)
}
