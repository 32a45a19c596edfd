package schema

import (
	"reflect"
	"slices"
)

// Record is a row of one of the tables.
type Record interface {
	Group | Member | Setting | Domain | Change | Finding | Event | Attribution | User | Grant | Snapshot
}

// Table describes a BigQuery table, and the archive's files of the same name.
type Table struct {
	Name        string
	Description string
	Cluster     []string // BigQuery's clustering columns
	Columns     []Column
	record      reflect.Type
}

var tables = []Table{
	table[Group]("groups", "Every group in every snapshot.", "snapshot", "email"),
	table[Member]("members", "Every direct membership in every snapshot.", "snapshot", "group_email", "email"),
	table[Setting]("settings", "Every setting of every group in every snapshot.", "snapshot", "setting", "group_email"),
	table[Domain]("domains", "The organisation's domains in every snapshot.", "snapshot"),
	table[Change]("changes", "What changed between snapshots, as first recorded.", "group_email", "member_email"),
	table[Finding]("findings", "What the rules found in every snapshot.", "snapshot", "rule", "group_email"),
	table[Event]("events", "Group events from Google's audit log, each stored once.", "group_key", "actor"),
	table[Attribution]("attributions", "Actors that became known after their change was recorded.", "change_snapshot"),
	table[User]("users", "The organisation's accounts in every snapshot.", "snapshot", "email"),
	table[Grant]("grants", "The roles that groups hold in every snapshot.", "snapshot", "group_email", "role"),
	table[Snapshot]("snapshots", "One row for each snapshot that is wholly loaded.", "snapshot"),
}

func table[T Record](name, description string, cluster ...string) Table {
	return Table{Name: name, Description: description, Cluster: cluster, Columns: columnsOf[T](), record: reflect.TypeFor[T]()}
}

// Tables lists every table.
func Tables() []Table { return slices.Clone(tables) }

// TableOf returns the table that holds records of type T.
func TableOf[T Record]() Table {
	return tables[slices.IndexFunc(tables, func(t Table) bool { return t.record == reflect.TypeFor[T]() })]
}
