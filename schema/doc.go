// Package schema defines groupsnap's records. A struct field is the one
// definition of a column: its json tag names it in JSON Lines, CSV and
// BigQuery, and its doc tag describes it.
package schema
