// Package identity says who had which address when. It is the only code that turns a name into a person or a group.
//
// Snapshots know people and groups by id. The audit log, flags and users' files know them by address, and
// addresses change hands. To join the two, fill an [Evidence] and ask its [Directory].
//
// # The model
//
// An [Identity] is one person or group. A [StoredName] is an id and an address as stored rows show them together,
// with the times of the snapshots that did. One identity can have several: after a rename, when it is in a group
// under a second address, or when Google gave its address another id before the account existed.
//
// An [AddressChange] is the log's word that an address was given to a new group, moved by a rename, or given up by a
// deletion. These cut an address's past into tenures, each the time in which one holder had it, and renames chain
// tenures together. Whoever a snapshot showed anywhere in a chain held all of it. If snapshots show two holders in
// one chain, the log lost an address change, and the time between them goes to an identity that is marked Unsure.
// If they show none, only the log knows the holder, who then has no id.
//
// # An example
//
//	1 March   a snapshot shows id 7 as ana@
//	3 March   the log renames ana@ to old.ana@
//	4 March   a snapshot shows id 7 as old.ana@, and ana@ as an alias of id 8, her manager
//
// The chain of ana@ until 3 March and old.ana@ from then on is id 7's. So an event of 2 March that names ana@ is
// about 7, and one of 5 March is about 8 ([Directory.Member]). A question about 4 March that names ana@ means 8,
// with a remark that it was 7's, and one about the whole record means 7, since an address beats an alias
// ([Directory.Find]). A leaver called ana@ is 7 whenever she left ([Directory.Leaver]).
//
// Where only one snapshot's groups matter, [Groups] gives the same answers for less memory.
package identity
