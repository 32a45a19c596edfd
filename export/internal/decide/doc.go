// Package decide holds the rule that a change needs two witnesses.
//
// Google's lists are sometimes stale, short or empty with no sign of an error, and the archive cannot be corrected.
// So no single reading, which is one answer from Google about something, becomes a change. A reading that agrees
// with the archive is believed at once. One that differs needs a witness: a second call that agrees with it.
//
// Nothing here asks Google or reads a clock. The caller passes what the archive knew and the readings so far, and
// gets either the result or a [Step] that says what to ask next. It asks, adds the reading, and calls again.
// Package gather has those loops. If the readings never agree, what was known is kept and a later run decides.
//
// # One record
//
// [Record] decides on anything that Google gives whole: a group, its settings, its labels, its grants, or an
// account. Two readings that agree settle it. If the first two disagree, the third comes after a pause, and is the last.
//
// # A group's members
//
// [Members] decides on each member by themselves, so that one doubtful row does not hold back the others. There are
// three witnesses to a difference between the known rows and the list:
//
//   - members.get, asked about that member. It says yes to people in nested groups too, which then proves nothing.
//   - A second list, where many members differ. members.get is still asked about a sample.
//   - Google's count of the members, which shows that a list is short, and decides where the other two disagree.
//
// For example, the archive knows Ana and Ben, and Google lists only Ana. Members asks for members.get about Ben. If
// Google does not find him, and counts one member, he is removed. If it finds him, the list was short and he is
// kept. The example of [Members] runs both cases.
//
// # What a reading leaves out
//
// A field that Google leaves out is unknown, and not empty. [KeepSettings], [KeepUser] and compare.KeepKnown fill
// it in from the archive before the reading is weighed.
package decide
