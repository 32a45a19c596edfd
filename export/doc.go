// Package export takes snapshots of Google Workspace groups. Run reads the
// tenant, compares it with the archive, commits a snapshot and loads BigQuery.
package export
