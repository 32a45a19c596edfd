// Package capture takes one snapshot: it sets what Google says now beside what the archive knew, and writes the
// rows and the changes into a draft. Package gather does the asking, and package decide says what to believe.
//
// # The order
//
// [Take] goes through four stages.
//
//  1. It lists the groups, and asks by id about each that is new, changed or missing. The result is the [tenant].
//  2. It reads the parts that the groups' rows depend on, domains and labels, and starts to read members and settings.
//  3. The [walk] goes through the tenant and the last snapshot together, in order of group id. It writes each group
//     with its members, settings and changes. Only a window of groups has its rows in memory.
//  4. It reads the other parts. Activity is last, since it names who made the changes that the rest found.
//
// A part is one value of --collect, and one entry in [Parts]. Each is compared with the last snapshot that had it,
// which need not be the last snapshot, so turning a part off and on again makes no change by itself. A part confirms
// what differs with a gather.Doubt or, for members, with gather.Members.
//
// # What cannot be read
//
// A read that fails is no error of Take's. The part keeps what was known, and gives the cause to the [recorder], which
// stores it as a problem in the manifest. Take fails if it has no list of groups to go on, or cannot use the archive.
// If time runs out, it returns [ErrStopped], and the caller saves the draft for the next run to go on from.
//
// # An example
//
// Snapshot 4 has finance@ with Ana and Ben, and legal@ with Cy. Then Ben is removed, and Google starts to refuse
// the members of legal@. For snapshot 5, the listing has both groups as they were, so neither is asked for by id.
// In the walk, the list of finance@ lacks Ben, and members.get agrees: Ana's row is written, with one member_removed.
// legal@ gives no list, so Cy's row is copied with its old read_at, the group's members_state is carried, and the
// manifest gets a problem. If Cy is gone when legal@ can be read again, that snapshot records the removal, with
// the time of snapshot 4 as its since.
package capture
