package roster

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

// LeaverFile is what an HR export says.
type LeaverFile struct {
	Leavers []history.Leaver
	// Remarks say how the file was read.
	Remarks []string
}

// ReadLeavers reads an HR export.
func ReadLeavers(path string, options Options) (*LeaverFile, error) {
	return readFile(path, func(content *io.SectionReader) (*LeaverFile, error) { return parseLeavers(content, options) })
}

func parseLeavers(content *io.SectionReader, options Options) (*LeaverFile, error) {
	sheets, err := sheetsOf(content)
	if err != nil {
		return nil, err
	}
	results, err := readSheets(sheets, options.Columns, isHRHeader, options.readJobs)
	if err != nil {
		return nil, err
	}
	file := &LeaverFile{}
	var jobs []job
	isAnyRead := false
	for _, r := range results {
		switch {
		case r.err != nil && r.isTitled():
			return nil, r.err
		case r.err != nil:
			file.Remarks = append(file.Remarks, unreadSheet(r.sheet, r.err)...)
		default:
			isAnyRead = true
			jobs = append(jobs, r.found.jobs...)
			file.Remarks = append(file.Remarks, r.found.remarks()...)
			options.Order = cmp.Or(options.Order, orderIn(r.table.cell(r.found.columns.leaving[0])))
		}
	}
	if !isAnyRead {
		return nil, likeliestError(results, "Work Email,Termination Date")
	}
	if err := file.addLeavers(jobs, options); err != nil {
		return nil, err
	}
	if len(file.Leavers) == 0 {
		return nil, errors.New("no row has both an address and a leaving date, so there is nothing to test. " +
			strings.Join(file.Remarks, " "))
	}
	return file, nil
}

func (f *LeaverFile) addLeavers(jobs []job, options Options) error {
	dated := slices.DeleteFunc(slices.Clone(jobs), func(j job) bool { return j.left == nil })
	order, err := settleOrder(dated, options.Order)
	if err != nil {
		return err
	}
	f.Remarks = append(f.Remarks, remarksOnOrder(dated, order)...)
	hasWholeDays := !slices.ContainsFunc(dated, func(j job) bool { return j.left.clock != 0 })
	people := careersOf(jobs, order, options.Zone)
	for i, j := range jobs {
		if j.isOpen() {
			continue
		}
		l := history.Leaver{Email: j.address, Place: j.Place}
		if j.left == nil {
			f.Leavers = append(f.Leavers, l)
			continue
		}
		l.LeftAt = j.left.end(order, options.Zone, hasWholeDays)
		person := people[j.address]
		l.BackAt = person.startAfter(l.LeftAt)
		l.IsBack = !l.BackAt.IsZero() || j.status == employedWord || person.lastOpen > i
		f.Leavers = append(f.Leavers, l)
		// Rehired, and yet terminated: the row does not say when they left again.
		isLater := func(start cellDate) bool { return earliestStart(start, order, options.Zone).After(l.LeftAt) }
		if j.status == leftWord && slices.ContainsFunc(j.starts, isLater) {
			f.Leavers = append(f.Leavers, history.Leaver{Email: j.address, Place: j.Place})
		}
	}
	return nil
}

// career is what all the rows of one address say about coming back.
type career struct {
	starts []time.Time // sorted
	// lastOpen is the index of the last open row that has no date to tell whether it is the later one.
	lastOpen int
}

func careersOf(jobs []job, order DateOrder, zone *time.Location) map[string]career {
	people := map[string]career{}
	for i, j := range jobs {
		person := people[j.address]
		for _, start := range j.starts {
			person.starts = append(person.starts, earliestStart(start, order, zone))
		}
		// An active row with an old hire date counts too: many systems keep the first one.
		if j.isOpen() && (len(j.starts) == 0 || j.status == employedWord) {
			person.lastOpen = i
		}
		people[j.address] = person
	}
	for _, person := range people {
		slices.SortFunc(person.starts, time.Time.Compare)
	}
	return people
}

// startAfter is zero if they never started again.
func (c career) startAfter(left time.Time) time.Time {
	i, _ := slices.BinarySearchFunc(c.starts, left.Add(time.Nanosecond), time.Time.Compare)
	if i == len(c.starts) {
		return time.Time{}
	}
	return c.starts[i]
}

// earliestStart keeps a start that could have the day or the month first from passing for a return.
func earliestStart(start cellDate, order DateOrder, zone *time.Location) time.Time {
	if order != "" && start.fits(order) {
		return start.start(order, zone)
	}
	var starts []time.Time
	for _, order := range []DateOrder{DayFirst, MonthFirst} {
		if start.fits(order) {
			starts = append(starts, start.start(order, zone))
		}
	}
	if len(starts) == 0 {
		return time.Time{}
	}
	return slices.MinFunc(starts, time.Time.Compare)
}
