package history_test

import (
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func withAccounts(w *fixture.World) *fixture.World {
	return w.Collect(archive.Members, archive.Activity, archive.Users)
}

func only(leaver history.Leaver) history.LeaverQuery {
	return history.LeaverQuery{Leavers: []history.Leaver{leaver}}
}

func suspendJoe(w *fixture.World, isSuspended string) {
	w.Do("PATCH", "users/"+fixture.Address("joe"), `{"suspended":`+isSuspended+`}`)
}

func TestAnActiveAccountIsStillInTheWholeOrganisationsGroups(t *testing.T) {
	w := withAccounts(lab(t))
	w.At("03-01 02:00").Export()
	w.At("03-02 18:00").Remove("team", "joe")
	w.At("03-05 02:00").Export()
	joe := only(left("joe", "03-02 17:00"))
	wantDepartures(t, w, joe,
		"joe all still_member - - the group holds the whole organisation; "+stillActive,
		"joe team on_time - 03-02T18:00 admin "+stillActive)
	suspendJoe(w.At("03-06 09:00"), "true")
	w.At("03-07 02:00").Export()
	wantDepartures(t, w, joe,
		"joe team on_time 03-06T09:00 03-02T18:00 admin account disabled 03-06 09:00 UTC, after the time allowed")
}

func TestWithoutAccountsTheWholeOrganisationsGroupsAreUnknown(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	w.At("03-02 18:00").Remove("team", "joe")
	w.At("03-05 02:00").Export()
	wantDepartures(t, w, only(left("joe", "03-02 17:00")),
		"joe all unknown - - the group holds the whole organisation; nothing shows whether the account is still active; collect users",
		"joe team on_time - 03-02T18:00 admin")
}

func TestAnAccountThatWasDeletedBeforeTheFirstSnapshot(t *testing.T) {
	w := withAccounts(lab(t))
	w.At("01-10 18:00").Remove("team", "joe")
	w.At("02-09 18:00").Do("DELETE", "users/joe@example.com", "")
	w.At("03-01 02:00").Export()
	const disabled = "account disabled 02-09 18:00 UTC, after the time allowed"
	wantDepartures(t, w, only(left("joe", "01-10 17:00")),
		"joe team on_time 02-09T18:00 01-10T18:00 admin "+disabled,
		"joe unknown 02-09T18:00 - the account was deleted before the first snapshot, so not all its groups are known; "+disabled)
}

func TestAGroupThatCouldHideALeaver(t *testing.T) {
	const inTime = "joe team on_time 03-02T17:00 03-02T18:00 admin"
	const hidden = "joe unknown 03-02T17:00 - they may have been in lab, whose members are not known for all that time"
	for unreadOn, want := range map[string][]string{
		"02-20": {inTime}, "03-03": {inTime, hidden}, "03-10": {inTime}, "03-20": {inTime, hidden},
	} {
		w := withAccounts(lab(t))
		for _, day := range []string{"02-10", "02-20", "03-01", "03-03", "03-05", "03-10", "03-15", "03-20"} {
			if day == "03-03" {
				suspendJoe(w.At("03-02 17:00"), "true")
				w.At("03-02 18:00").Remove("team", "joe")
			}
			w.Refused = map[string]string{unreadOn: "0lab/members"}[day]
			w.At(day + " 02:00").Export()
		}
		wantDepartures(t, w, only(left("joe", "03-02 17:00")), want...)
	}
}

func TestAnAccountThatWasRestoredToMoveItsFiles(t *testing.T) {
	for again, want := range map[string]string{
		"03-13": "joe team unknown 03-13T09:00 03-13T10:00 admin earlier suspended 03-02, restored by 03-12",
		"06-13": "joe team on_time 06-13T09:00 06-13T10:00 admin earlier suspended 03-02, restored by 03-12",
	} {
		w := withAccounts(lab(t))
		w.At("03-01 02:00").Export()
		suspendJoe(w.At("03-02 09:00"), "true")
		suspendJoe(w.At("03-12 09:00"), "false")
		suspendJoe(w.At(again+" 09:00"), "true")
		w.At(again+" 10:00").Remove("team", "joe")
		w.At("07-01 02:00").Export()
		wantDepartures(t, w, history.LeaverQuery{}, want)
	}
}

func TestALeaverWhoIsAddedAgain(t *testing.T) {
	w := withAccounts(labWithoutEveryone(t))
	w.At("03-01 02:00").Export()
	w.At("03-02 18:00").Remove("team", "joe")
	w.At("04-02 09:00").Add("team", "joe")
	w.At("04-03 02:00").Export()
	joe := left("joe", "03-02 17:00")
	wantDepartures(t, w, only(joe),
		"joe team on_time - 03-02T18:00 admin "+stillActive,
		"joe team still_member - - added 04-02 09:00 UTC, after leaving; "+stillActive)
	joe.IsBack = true
	wantDepartures(t, w, only(joe), "joe team on_time - 03-02T18:00 admin they came back")
	joe.BackAt = left("joe", "04-05 00:00").LeftAt
	wantDepartures(t, w, only(joe), "joe team on_time - 03-02T18:00 admin back since 04-05")
	endsLater := left("joe", "12-31 17:00")
	endsLater.IsBack = true
	wantDepartures(t, w, only(endsLater))
}

func TestALeaverWithNoDateOrAMisspeltAddress(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	undated := only(history.Leaver{Email: "joe@example.com", Place: history.Place{Line: 7}})
	undated.During = span(t, "2026-Q3")
	wantDepartures(t, w, undated, "joe unknown - - line 7 says that they left, but not when; still in team")
	wantDepartures(t, w, only(left("jeo", "02-20 17:00")),
		"jeo unknown - - in no group, but the record never names this address: did you mean joe?")
}
