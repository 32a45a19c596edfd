package schema

import "time"

// Stamp ties a row to the snapshot that holds it.
type Stamp struct {
	Snapshot     int       `json:"snapshot" doc:"Number of the snapshot, from 1."`
	SnapshotTime time.Time `json:"snapshot_time" doc:"When the snapshot's reading began."`
}
