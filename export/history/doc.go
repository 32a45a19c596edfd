// Package history answers questions from an archive: who had access and when, who was in a group at
// one snapshot, what changed, whether leavers lost their groups, and whether a review was carried out.
//
// # The model
//
// Every answer about a stretch of time takes one way:
//
//	stored rows -> identities -> the log's actions -> direct stretches -> nesting -> an answer or a verdict
//
// The record is what the archive says of who was in which group. It has the latest members, and all the changes,
// which lead back from those to every earlier snapshot, so it costs one members file however long the history is.
// Package identity says whom each row and each name means, and package auditlog what was done to them.
//
// A link is one member's row in one group, through time. Its evidence is a list of marks: a snapshot saw the member
// in or out, or the log says that they were added or removed. Between two marks that agree the state is known, and
// between two that do not it changed at some unknown time. That gives stretches, each with an earliest and a latest
// time for both ends, and the part that is sure. A way into a group is a path of links, and holds while they all do.
// A member's ways that overlap are joined into one row of [Access]. Links are worked out when a question comes to
// them, so nesting is followed as needed and the whole tenant can be streamed group by group.
//
// # An example
//
// team@ has been in lab@ since before the record. The snapshot of 1 March has Joe in team@, the log has him removed
// on 2 March at 09:00, and the snapshots of 3 and 4 March show him out and then in, with no event for that.
//
//	marks                  in, removed, out, in
//	stretches in team@     from before 1 March to 2 March 09:00; from between 3 and 4 March, and still
//	access to lab@         the same two, through team@
//
// Asked about noon on 3 March, the second row is [Possible], since only its uncertain edge covers that time.
//
// A question about one snapshot, such as [History.Members], reads that snapshot's rows instead. It uses the same
// identities, so a name means the same in both.
package history
