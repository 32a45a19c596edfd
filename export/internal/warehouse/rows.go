package warehouse

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// totalsTable spares the dashboard a scan of the groups table. Its rows are worked out
// from the archive as they are loaded, so earlier snapshots get theirs too.
const totalsTable = "totals"

type totals struct {
	schema.Stamp
	ExternalCount *int `json:"external_count"`
}

func stampColumns() []schema.Column { return schema.TableOf[schema.Snapshot]().Columns[:2:2] }

func totalsDefinition() schema.Table {
	return schema.Table{
		Name: totalsTable, Description: "Sums over the groups of each snapshot that has members.",
		Cluster: []string{"snapshot"},
		Columns: append(stampColumns(), schema.Column{
			Name: "external_count", Type: "INTEGER", Description: "Direct memberships of outsiders. Null if not known.",
		}),
	}
}

func totalsOf(ctx context.Context, s *archive.Snapshot) (totals, error) {
	sums := totals{Stamp: s.Stamp()}
	outsiders := 0
	for group, err := range archive.Rows[schema.Group](ctx, s) {
		if isDamage(err) {
			return totals{Stamp: s.Stamp()}, nil // loading the groups reports it, if they are not loaded yet
		} else if err != nil {
			return sums, err
		}
		if group.ExternalCount != nil {
			outsiders += *group.ExternalCount
			sums.ExternalCount = &outsiders
		}
	}
	return sums, nil
}

func isDamage(err error) bool {
	_, damaged := errors.AsType[*archive.DamageError](err)
	return damaged
}

// rowCount is how many rows a snapshot adds to a table.
func rowCount(s *archive.Snapshot, table string) int {
	if table == snapshotsTable || table == totalsTable && s.Has(archive.Members) {
		return 1
	}
	file, _ := s.TableFile(table)
	return file.Rows
}

// writeRows writes the snapshots' rows of a table as one gzipped file. Google does not
// say that it reads gzip files that are joined end to end, so they are packed anew.
func writeRows(ctx context.Context, out io.Writer, table string, snapshots []*archive.Snapshot) error {
	file, stored := snapshots[0].TableFile(table)
	if stored && len(snapshots) == 1 {
		return readFile(ctx, snapshots[0], file, func(packed io.Reader) error {
			_, err := io.Copy(out, packed)
			return err
		})
	}
	packer, _ := gzip.NewWriterLevel(out, gzip.BestSpeed) // the level is valid
	for _, s := range snapshots {
		if err := writePlain(ctx, packer, table, s); err != nil {
			return err
		}
	}
	return packer.Close()
}

func writePlain(ctx context.Context, out io.Writer, table string, s *archive.Snapshot) error {
	switch table {
	case snapshotsTable:
		return json.NewEncoder(out).Encode(s.Summary())
	case totalsTable:
		row, err := totalsOf(ctx, s)
		if err != nil {
			return err
		}
		return json.NewEncoder(out).Encode(row)
	}
	file, _ := s.TableFile(table)
	return readFile(ctx, s, file, func(packed io.Reader) error {
		plain, err := gzip.NewReader(packed)
		if err == nil {
			_, err = io.Copy(out, plain)
		}
		return err
	})
}

// readFile reads on to the file's end, where a wrong hash shows: that is the cause of whatever read made of it.
func readFile(ctx context.Context, s *archive.Snapshot, file archive.File, read func(io.Reader) error) error {
	stored, err := s.OpenFile(ctx, file)
	if err != nil {
		return err
	}
	defer stored.Close()
	err = read(stored)
	_, cause := io.Copy(io.Discard, stored)
	return cmp.Or(cause, err)
}
