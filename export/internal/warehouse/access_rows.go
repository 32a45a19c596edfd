package warehouse

import (
	"encoding/json"
	"io"
	"iter"
	"slices"

	"github.com/klauspost/compress/gzip"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// accessRow is a direct stretch, with the snapshot up to which it was worked out.
type accessRow struct {
	schema.Stamp
	history.Access
	// The table is about groups. These stay empty, and keep the columns for grants out of it.
	GrantRole     string `json:"grant_role,omitempty"`
	GrantResource string `json:"grant_resource,omitempty"`
}

func accessDefinition() schema.Table {
	return schema.Table{
		Name:        accessTable,
		Description: "Every stretch of direct membership, as known at one snapshot. Each load replaces all rows.",
		Columns: slices.Concat(stampColumns(), []schema.Column{
			{Name: "group_id", Type: "STRING", Description: "Id of the group. Empty for a group that no snapshot saw."},
			{Name: "group_email", Type: "STRING", Description: "Latest address of the group."},
			{Name: "member_id", Type: "STRING", Description: "Id of the member. Can be empty."},
			{Name: "member_email", Type: "STRING", Description: "Latest address of the member."},
			{Name: "member_type", Type: "STRING", Description: "USER, GROUP, or CUSTOMER for the whole organisation."},
			{Name: "role", Type: "STRING", Description: "The last role in the stretch. Empty if not known."},
			{Name: "via", Type: "STRING", Repeated: true, Description: "Empty, since every stretch here is direct."},
			{Name: "start_earliest", Type: "TIMESTAMP", Description: "It began no earlier. Null if before the record."},
			{Name: "start_latest", Type: "TIMESTAMP", Description: "It began no later."},
			{Name: "end_earliest", Type: "TIMESTAMP", Description: "It ended no earlier. Null while it lasts."},
			{Name: "end_latest", Type: "TIMESTAMP", Description: "It ended no later. Null while it lasts."},
			{Name: "added_by", Type: "STRING", Description: "Who began it, by the audit log."},
			{Name: "removed_by", Type: "STRING", Description: "Who ended it, by the audit log."},
			{Name: "certainty", Type: "STRING", Description: "One of certain, possible and inferred."},
			{Name: "note", Type: "STRING", Description: "What else a reader should know of the stretch."},
		}),
	}
}

func writeAccess(out io.Writer, stamp schema.Stamp, stretches iter.Seq[history.Access]) error {
	packer, _ := gzip.NewWriterLevel(out, gzip.BestSpeed) // the level is valid
	encoder := json.NewEncoder(packer)
	for stretch := range stretches {
		stretch.Via = []string{}
		if err := encoder.Encode(accessRow{Stamp: stamp, Access: stretch}); err != nil {
			return err
		}
	}
	return packer.Close()
}

// accessMemory estimates the bytes that the stretches need. BenchmarkAccessTable checks it.
func accessMemory(snapshots []*archive.Snapshot) int64 {
	const (
		base      = 60e6
		perMember = 210
		perName   = 600
		perChange = 600
		perEvent  = 500
	)
	var state, past int64
	for _, s := range snapshots {
		rows := func(table string) int64 { return int64(rowCount(s, table)) }
		if s.Has(archive.Members) {
			state = perMember*rows("members") + perName*(rows("groups")+rows("users"))
		}
		past += perChange*rows("changes") + perEvent*rows("events")
	}
	return base + state + past
}
