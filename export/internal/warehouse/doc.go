// Package warehouse keeps a BigQuery dataset in step with the archive.
//
// The archive is the record, and the dataset can be dropped and built again from it. So nothing remembers what was
// loaded: [Warehouse.Load] finds out from the dataset itself, as a [backlog], and loads what it lacks. Any run may
// die at any point, and several may load at once. Three rules make that safe.
//
//   - A snapshot's row in the snapshots table is loaded last, and says how many rows each other table has of it. The
//     views show only the snapshots that have that row. A table whose size differs from the sum is counted anew.
//   - A table gets a snapshot's rows in one job, so it has all of them or none.
//   - A job's id follows from what its table holds, and BigQuery lets only one job have an id. So runs that see the
//     same table wait for the same job, and no row is loaded twice. See [Warehouse.fill].
//
// The newest snapshots are loaded first, so that a long backlog does not hold up today's answers.
//
// Two tables are not copies of the archive's files. totals has sums that are worked out while loading.
// access_stretches has the stretches of access from package history, and each load replaces all of it.
//
// # An example
//
// The dataset has snapshots 1 to 6. A run loads the groups of snapshot 7, and is killed. The snapshots table still
// ends at 6, and so do the views. The next run commits snapshot 8, and finds more rows in the groups table than the
// snapshots table accounts for. It counts them by snapshot, and sees that 7 is there. So it loads the groups of 8
// alone, the other tables of both, and then their two rows in the snapshots table. Last, it points the views at 8.
package warehouse
