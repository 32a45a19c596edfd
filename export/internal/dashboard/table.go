package dashboard

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/style"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
	"github.com/groupsnap/groupsnap/schema"
)

// longestCell keeps a group's description from filling the page.
const longestCell = 300

type table struct {
	Columns []column
	Rows    [][]cell
}

type column struct {
	Heading, Class string
	show           func(warehouse.Row) cell
}

type cell struct {
	Text  string
	Badge string // its class, if the text is shown as one
}

func (p *panel) list(columns ...column) *panel {
	if len(p.rows) == 0 {
		return p
	}
	p.Table = &table{Columns: columns}
	for _, row := range p.rows {
		cells := make([]cell, len(columns))
		for i, c := range columns {
			cells[i] = c.show(row)
			if letters := []rune(cells[i].Text); len(letters) > longestCell {
				cells[i].Text = string(letters[:longestCell]) + "…"
			}
		}
		p.Table.Rows = append(p.Table.Rows, cells)
	}
	return p
}

func text(heading, name string) column {
	return column{Heading: heading, show: func(row warehouse.Row) cell { return cell{Text: row[name]} }}
}

func address(heading, name string) column {
	c := text(heading, name)
	c.Class = "address"
	return c
}

func words(heading, name string) column {
	return column{Heading: heading, Class: "whole", show: func(row warehouse.Row) cell {
		return cell{Text: inWords(row[name])}
	}}
}

func when(heading, name string) column {
	return column{Heading: heading, Class: "whole", show: func(row warehouse.Row) cell {
		return cell{Text: instant(row, name).Format("2006-01-02 15:04")}
	}}
}

func day(heading, name string) column {
	return column{Heading: heading, Class: "whole", show: func(row warehouse.Row) cell {
		return cell{Text: style.Day(instant(row, name))}
	}}
}

func number(heading, name string) column {
	return column{Heading: heading, Class: "num", show: func(row warehouse.Row) cell {
		if row[name] == "" {
			return cell{Text: "not known"}
		}
		return cell{Text: style.Number(count(row, name))}
	}}
}

func severity(row warehouse.Row) cell { return cell{Text: row["severity"], Badge: row["severity"]} }

func health(row warehouse.Row) cell {
	isComplete := row["complete"] == "true"
	isLate := row["after_gap"] == "true"
	switch {
	case isComplete && isLate:
		return cell{Text: "after a gap", Badge: "medium"}
	case isComplete:
		return cell{Text: "complete", Badge: "good"}
	case isLate:
		return cell{Text: "incomplete, after a gap", Badge: "medium"}
	}
	return cell{Text: "incomplete", Badge: "medium"}
}

func details(row warehouse.Row) cell {
	change := schema.Change{Kind: schema.ChangeKind(row["kind"]), OldValue: row["old_value"], NewValue: row["new_value"]}
	values := cmp.Or(change.NewValue, change.OldValue)
	switch change.Kind {
	case schema.MemberTransient, schema.RoleTransient:
		began, ended := change.Times()
		values = began.UTC().Format("2006-01-02 15:04") + " to " + ended.UTC().Format("2006-01-02 15:04")
	case schema.GroupChanged, schema.MemberChanged, schema.SettingChanged:
		values = cmp.Or(change.OldValue, "(empty)") + " → " + cmp.Or(change.NewValue, "(empty)")
	default:
	}
	if row["field"] == "" {
		return cell{Text: values}
	}
	return cell{Text: row["field"] + ": " + values}
}

func inWords(kind string) string { return strings.ReplaceAll(kind, "_", " ") }

// count is 0 for null.
func count(row warehouse.Row, column string) int {
	n, _ := strconv.Atoi(row[column])
	return n
}

func sum(rows []warehouse.Row, column string) (total int) {
	for _, row := range rows {
		total += count(row, column)
	}
	return total
}

// instant reads a time or a day.
func instant(row warehouse.Row, column string) time.Time {
	at, err := time.Parse(time.RFC3339Nano, row[column])
	if err != nil {
		at, _ = time.Parse(time.DateOnly, row[column])
	}
	return at
}
