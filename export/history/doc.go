// Package history answers questions from an archive: who had access and when, who was in a group at
// one snapshot, what changed, whether leavers lost their groups, and whether a review was carried out.
//
// # The model
//
// Every answer about a stretch of time is worked out in the same steps:
//
//	stored rows -> identities -> the log's actions -> direct stretches -> paths -> an answer or a verdict
//
// The record is what the archive says of who was in which group. It has the latest members, and all the changes,
// which lead back from those to every earlier snapshot, so it costs one members file however long the history is.
// Package identity says whom each row and each name means, and package auditlog what was done to them.
//
// A membership is one member's row in one group, through time. Its evidence is a list of observations: a snapshot
// saw the member in or out, or the log says that they were added or removed. Between two observations that agree the
// state is known, and between two that do not it changed at some unknown time. That gives stretches. A stretch has
// an earliest and a latest time for both ends, and a certain part, which leaves out the times when the group could
// not be read:
//
//	outer      |-------------------------------|    it may have held
//	inner           |---------------------|         both ends are surely outside this
//	certain         |--------|     |------|         the record proves that it held
//
// A path into a group is a row of memberships, each nested in the one before, and it holds while they all do. A
// grant is one more step of a path, and its observations come from snapshots alone. A member's paths that overlap
// are joined into one row of [Access]. Memberships are worked out when a question comes to them, so nesting is
// followed as needed and the whole tenant can be streamed group by group.
//
// The verdicts of [History.Leavers] and [History.Compare] are read off the same stretches. Each starts from unknown,
// and says more only if that holds wherever within their bounds the true times lie.
//
// # An example
//
// team@ has been in lab@ since before the record. The snapshot of 1 March has Joe in team@, the log has him removed
// on 2 March at 09:00, and the snapshots of 3 and 4 March show him out and then in, with no event for that.
//
//	observations           in, removed, out, in
//	stretches in team@     from before 1 March to 2 March 09:00; from between 3 and 4 March, and still
//	access to lab@         the same two, through team@
//
// Asked about noon on 3 March, the second row is [Possible], since only its uncertain edge covers that time.
//
// A question about one snapshot, such as [History.Members], reads that snapshot's rows instead. It uses the same
// identities, so a name means the same in both.
package history
