// Package auditlog turns Google's audit events into actions, once. It is the only code that knows an event's name.
//
// # The model
//
// An event is one entry in one of three logs, each with its own words, and names people and groups by address. An
// [Action] is one thing that somebody did. There are three steps from one to the other:
//
//  1. [Events.Add] parses an event into common terms, and drops it if it failed or does not bear on groups.
//  2. [Events.AddressChanges] merges the events that tell of one action, and lists those that moved an address.
//     Package identity needs these to say who had which address when.
//  3. [Events.Resolve] replaces each address by the identity that had it then, merges the events that only now
//     turn out to be one action, and gives the [Log].
//
// Everything else is read off that log. [Log.Membership] gives the actions that bear on one member of one group,
// from which package history works out access. An [Explainer] reads the same list to say who made a stored change,
// and to find transients: memberships and roles that began and ended with no snapshot between. So the two name the
// same person and the same time.
//
// # An example
//
// Snapshot 1 does not have Bo in finance@, and snapshot 2 does. Between them:
//
//	09:00  admin              helpdesk@  ADD_GROUP_MEMBER     finance@ bo@
//	09:00  groups_enterprise  helpdesk@  add_member           finance@ 1047
//	10:00  admin              helpdesk@  REMOVE_GROUP_MEMBER  finance@ bo@
//	11:00  admin              it@        ADD_GROUP_MEMBER     finance@ bo@
//
// Bo's id is 1047, so the four events are three actions. The last began what snapshot 2 saw, and is the cause of its
// member_added. The first two are a member_transient of helpdesk@'s. Had the removal come a day late, that run would
// have added the transient. A late event that changes a recorded answer gives an attribution instead.
package auditlog
