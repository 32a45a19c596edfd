package schema

import (
	"reflect"
	"time"
)

// Column describes one field of a record.
type Column struct {
	Name        string
	Description string
	Type        string // BigQuery's name: STRING, INTEGER, BOOLEAN or TIMESTAMP
	Repeated    bool
	index       []int
}

// columnsOf lists the columns of the struct T, those of embedded structs included.
// It panics on a field that no column type fits.
func columnsOf[T any]() []Column {
	var columns []Column
	for _, field := range reflect.VisibleFields(reflect.TypeFor[T]()) {
		if field.Anonymous || !field.IsExported() {
			continue
		}
		columns = append(columns, Column{
			Name:        field.Tag.Get("json"),
			Description: field.Tag.Get("doc"),
			Type:        columnType(field.Type),
			Repeated:    field.Type.Kind() == reflect.Slice,
			index:       field.Index,
		})
	}
	return columns
}

func columnType(t reflect.Type) string {
	switch {
	case t == reflect.TypeFor[time.Time]():
		return "TIMESTAMP"
	case t.Kind() == reflect.Pointer, t == reflect.TypeFor[[]string]():
		return columnType(t.Elem())
	case t.Kind() == reflect.String:
		return "STRING"
	case t.Kind() == reflect.Int:
		return "INTEGER"
	case t.Kind() == reflect.Bool:
		return "BOOLEAN"
	}
	panic("schema: no column type for " + t.String())
}
