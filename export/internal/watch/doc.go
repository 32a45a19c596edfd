// Package watch keeps watch over the sensitive groups, so that silence means that nothing happened to them.
//
// # Which groups
//
// A [watchList] says which groups are watched in one snapshot, and why: a line of the policy names them or matches
// them, they hold a sensitive role, or they are nested in such a group. Each snapshot's list is stored, and hands on
// to the next which groups each line has matched. So a group stays watched whatever becomes of its address.
//
// # A look
//
// [Watch.Look] reads the watched groups from Google. The list has a checksum of each one's rows, so a quiet look opens
// none of the snapshot's files. What differs is confirmed by package decide's rules. A look records no change: a
// difference prompts a snapshot, if the day's allowance has room. A look is "unchanged" only if it read every group.
//
// What looks must remember is in the [lookState]: the differences that no snapshot has recorded yet, and the groups
// that cannot be read. An entry leaves it by being recorded, by being mended, or by being told to the chat room.
//
// # After a snapshot
//
// A [changeFinder] asks package history which of the snapshot's changes reached a sensitive group, by a path that held
// at the time. [Watch.Follow] logs those, and [Watch.Message] words them for the room.
//
// # An example
//
// The policy names finance@, and payables@ is nested in it, so both are watched. At 10:02 Eve is added to payables@.
// The look at 10:05 finds another checksum, and members.get confirms her. It keeps the difference as pending, and
// its [Verdict] calls for a snapshot. That records member_added, which drops the pending difference, and the room
// reads that Eve gained access to finance@ through payables@.
//
// Had Eve been removed again before the snapshot read payables@, and had no audit log shown her, nothing would have
// recorded the difference. The next look would find it still pending, and tell the room what was seen.
package watch
