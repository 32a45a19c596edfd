package auditlog

import (
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

func found(kind schema.ChangeKind, oldValue, newValue string) []schema.Change {
	return []schema.Change{{
		Stamp: snapshots[1].Stamp(), Since: firstSnapshot, Kind: kind, GroupID: "01", GroupEmail: "g@x",
		MemberID: "7", MemberEmail: "u@x", OldValue: oldValue, NewValue: newValue,
	}}
}

func describeTransients(changes []schema.Change) string {
	var lines []string
	for _, c := range changes {
		if began, ended := c.Times(); c.Kind.IsTransient() {
			lines = append(lines, words(c.Field, minuteOf(began), c.Actor, minuteOf(ended), c.RemovedBy))
		}
	}
	return strings.Join(lines, ", ")
}

func TestTransients(t *testing.T) {
	for name, c := range map[string]struct {
		events  string
		changes []schema.Change
		want    string
	}{
		"a visit":              {"5 admin ana" + added + "; 9 admin ben" + removed, nil, "5 ana 9 ben"},
		"left and came back":   {"5 admin ana" + removed + "; 9 admin ben" + added, nil, ""},
		"ended by a deletion":  {"5 admin ana" + added + "; 9 admin ben DELETE_USER member=u@x", nil, "5 ana 9 ben"},
		"a removal was lost":   {"5 admin ana" + added + "; 7 admin ben" + added + "; 9 admin ben" + removed, nil, "7 ben 9 ben"},
		"across a snapshot":    {"5 admin ana" + added + "; 70 admin ben" + removed, nil, ""},
		"no snapshot since":    {"125 admin ana" + added + "; 130 admin ben" + removed, nil, ""},
		"before the first":     {"-9 admin ana" + added + "; -5 admin ben" + removed, nil, ""},
		"while one was taken":  {"61 admin ana" + added + "; 70 admin ben" + removed, nil, "61 ana 70 ben"},
		"and that one saw it":  {"61 admin ana" + added + "; 70 admin ben" + removed, found(schema.MemberAdded, "", "MEMBER"), ""},
		"another domain's":     {"5 admin ana add_member group=h@y member=u@x; 9 admin ana remove_member group=h@y member=u@x", nil, ""},
		"a group that is gone": {"5 admin ana add_member group=h@x member=u@x; 9 admin ben DELETE_GROUP group=h@x", nil, "5 ana 9 ben"},
		"and added again": {
			"5 admin ana" + added + "; 9 admin ana" + removed + "; 20 admin ben" + added,
			found(schema.MemberAdded, "", "MEMBER"), "5 ana 9 ana",
		},
		"after a removal": {
			"5 admin ana" + removed + "; 9 admin ben" + added + "; 20 admin ben" + removed,
			found(schema.MemberRemoved, "MEMBER", ""), "9 ben 20 ben",
		},
		"briefly an owner":       {"5 admin ana" + toOwner + "; 9 admin ben" + toPlain, nil, "OWNER 5 ana 9 ben"},
		"in the Groups app":      {"5" + given + "OWNER; 9" + taken + "OWNER", nil, "OWNER 5 ana 9 ana"},
		"briefly no owner":       {"5 admin ana" + toPlain + "; 9 admin ben" + toOwner, nil, "MEMBER 5 ana 9 ben"},
		"an owner, then removed": {"5 admin ana" + toOwner + "; 9 admin ben" + removed, nil, "OWNER 5 ana 9 ben"},
		"added as an owner":      {"5 admin ana" + added + "; 9 admin ben" + toPlain, nil, "OWNER 5 ana 9 ben"},
		"added, then an owner":   {"5 admin ana" + added + "; 9 admin ben" + toOwner, nil, ""},
		"demoted, then removed":  {"5 admin ana" + toPlain + "; 9 admin ben" + removed, nil, ""},
		"a role that was seen":   {"5 admin ana" + toOwner + "; 70 admin ben" + toPlain, nil, ""},
		"a visiting owner": {
			"5 admin ana" + added + "; 7 admin ana" + toOwner + "; 9 admin ben" + removed, nil, "5 ana 9 ben, OWNER 7 ana 9 ben",
		},
	} {
		transients, _ := explain(c.events, c.changes...).Transients(c.changes, time.Time{})
		if got := describeTransients(transients); got != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}

func TestALateEventCorrectsATransient(t *testing.T) {
	const visit = "5 admin ana" + added + "; 30 admin it" + removed
	for name, c := range map[string]struct{ first, late, want string }{
		"nothing new":   {visit, "", "5 ana 30 it"},
		"a second log":  {visit, "5.5 groups_enterprise ana add_member" + ofU, "5 ana 30 it"},
		"another visit": {visit, "40 admin ben" + added + "; 50 admin ben" + removed, "5 ana 30 it, 40 ben 50 ben"},
		"it was two":    {visit, "10 admin ben" + removed + "; 20 admin ben" + added, "5 ana 10 ben, 20 ben 30 it"},
		"a later start": {visit, "20 admin ben" + added, "20 ben 30 it"},
		"removed before the deletion": {
			"5 admin ana" + added + "; 30 admin it DELETE_USER member=u@x", "10 admin helpdesk" + removed, "5 ana 10 helpdesk",
		},
		"the address, after the id": {
			"5 groups_enterprise ana add_member group=01 member=77; 30 groups_enterprise it remove_member group=01 member=77",
			visit, "5 ana 30 it",
		},
		"demoted before the removal": {
			"5 admin ana" + toOwner + "; 30 admin it" + removed, "10 admin ben" + toPlain, "OWNER 5 ana 10 ben",
		},
	} {
		recorded, _ := explain(c.first).Transients(nil, time.Time{})
		for i := range recorded {
			recorded[i].ChangeNumber = i
		}
		later := explain(c.first + ";" + c.late)
		more, corrections := later.Transients(recorded, time.Time{})
		for _, correction := range corrections {
			correction.Revise(&recorded[correction.ChangeNumber])
		}
		recorded = append(recorded, more...)
		if got := describeTransients(recorded); got != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
		if more, corrections = later.Transients(recorded, time.Time{}); len(more)+len(corrections) > 0 {
			t.Errorf("%s: the next run adds %v and %v", name, more, corrections)
		}
	}
}

func TestOnlyASnapshotThatReadTheGroupRulesOutAVisit(t *testing.T) {
	for unread, want := range map[string]string{"01": "5 ana 70 ben", "": "5 ana 70 ben", "02": ""} {
		e := explain("5 admin ana" + added + "; 70 admin ben" + removed)
		during := *snapshots[1]
		during.Problems = []archive.Problem{{Part: archive.Members, GroupID: unread}}
		e.Snapshots = []*archive.Snapshot{snapshots[0], &during, snapshots[2]}
		transients, _ := e.Transients(nil, time.Time{})
		if got := describeTransients(transients); got != want {
			t.Errorf("with the group %q unread, got %q; want %q", unread, got, want)
		}
	}
}
