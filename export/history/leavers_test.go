package history_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func left(name, dayAndTime string) history.Leaver {
	at, _ := time.Parse("2006-01-02 15:04", "2026-"+dayAndTime)
	return history.Leaver{Email: fixture.Address(name), LeftAt: at}
}

// labWithoutEveryone has no group that holds the whole organisation.
func labWithoutEveryone(t *testing.T) *fixture.World {
	w := lab(t)
	w.Do("DELETE", "groups/0all/members/"+sandbox.Customer, "")
	return w
}

const stillActive = "the account is still active"

func wantDepartures(t *testing.T, w *fixture.World, q history.LeaverQuery, want ...string) {
	t.Helper()
	q.Within = 24 * time.Hour
	rows, err := w.History().Leavers(t.Context(), q)
	if err != nil {
		t.Fatal(err)
	}
	minute := func(t *time.Time) string {
		if t == nil {
			return "-"
		}
		return t.Format("01-02T15:04")
	}
	var got []string
	for _, d := range rows {
		got = append(got, short(fmt.Sprintln(d.MemberEmail, d.GroupEmail, d.Result, minute(d.AccountDisabledAt), minute(d.EndedAt), d.RemovedBy, d.Note)))
	}
	wantLines(t, got, want...)
}

func TestLeaversOfAFile(t *testing.T) {
	w := labWithoutEveryone(t)
	for _, name := range []string{"prompt", "early", "slow", "back", "gone", "long-ago"} {
		w.Add("team", name)
	}
	w.At("01-05 09:00").Remove("team", "long-ago")
	w.At("03-01 02:00").Export()
	w.At("03-02 09:00").Remove("team", "early")
	w.At("03-02 10:00").Remove("team", "back")
	w.At("03-02 18:00").Do("PATCH", "users/joe@example.com", `{"suspended":true}`)
	w.At("03-02 19:00").Do("DELETE", "users/gone@example.com", "")
	w.At("03-03 17:00").Remove("team", "prompt")
	w.At("03-03 17:01").Remove("team", "slow")
	w.At("03-04 09:00").Add("team", "back")
	w.At("03-05 02:00").Export()
	var q history.LeaverQuery
	for _, name := range []string{"Prompt", "early", "slow", "back", "gone", "long-ago", "joe", "joe", "tpyo"} {
		q.Leavers = append(q.Leavers, left(name, "03-02 17:00"))
	}
	q.Leavers = append(q.Leavers, left("ida", "04-01 17:00"))
	const future = "ida lab unknown - - a member when last seen, which was before leaving; " + stillActive
	const notYet = "ida unknown - - the last snapshot was taken before they left; " + stillActive
	wantDepartures(t, w, q,
		"back team on_time - 03-02T10:00 admin "+stillActive,
		"back team still_member - - added 03-04 09:00 UTC, after leaving; "+stillActive,
		"early team on_time - 03-02T09:00 admin",
		"gone team on_time 03-02T19:00 03-02T19:00 admin",
		"joe team still_member 03-02T18:00 -",
		"long-ago on_time - - in no group",
		"prompt team on_time - 03-03T17:00 admin",
		"slow team late - 03-03T17:01 admin",
		"tpyo unknown - - in no group, but the record never names this address: check its spelling",
		future, notYet)
	q.During = span(t, "2026-Q2")
	wantDepartures(t, w, q, future, notYet)
	wantDepartures(t, w, history.LeaverQuery{}, "joe team still_member 03-02T18:00 -", "gone team on_time 03-02T19:00 03-02T19:00 admin")
}

func TestLeaversWithoutTheLog(t *testing.T) {
	w := labWithoutEveryone(t)
	w.Config.Collect = []archive.Part{archive.Members}
	w.At("03-01 02:00").Export()
	w.At("03-03 02:00").Export()
	w.Remove("team", "joe")
	w.At("03-05 02:00").Export()
	for leftAt, want := range map[string]string{"03-01 12:00": "late", "03-03 12:00": "unknown", "03-04 12:00": "on_time"} {
		wantDepartures(t, w, history.LeaverQuery{Leavers: []history.Leaver{left("joe", leftAt)}},
			"joe team "+want+" - 03-05T02:00 removed 03-03..03-05 UTC")
	}
}

func TestALeaversAddressGoesToSomeoneElse(t *testing.T) {
	w := labWithoutEveryone(t)
	w.At("03-01 02:00").Export()
	w.At("03-02 18:00").Do("DELETE", "users/joe@example.com", "")
	w.At("03-03 02:00").Export()
	w.At("03-20 09:00").Add("lab", "joe")
	w.At("03-21 02:00").Export()
	wantDepartures(t, w, history.LeaverQuery{Leavers: []history.Leaver{left("joe", "03-02 17:00")}}, "joe team on_time 03-02T18:00 03-02T18:00 admin")
}

func TestDeletingAnAccountEndsItsMembershipsWithoutTheLog(t *testing.T) {
	for _, refused := range []string{"", "0team/members"} {
		w := labWithoutEveryone(t)
		w.At("03-01 02:00").Collect(archive.Members, archive.Users).Export()
		w.At("03-02 18:00").Do("DELETE", "users/joe@example.com", "")
		w.Refused = refused
		w.At("03-08 02:00").Export()
		wantDepartures(t, w, history.LeaverQuery{Leavers: []history.Leaver{left("joe", "03-02 17:00")}},
			"joe team on_time 03-02T18:00 03-02T18:00 removed 03-01..03-02 UTC")
	}
}

func TestALeaverInAGroupThatHasNotBeenReadSince(t *testing.T) {
	w := labWithoutEveryone(t)
	w.At("03-02 02:00").Collect(archive.Members).Export()
	justLeft := history.LeaverQuery{Leavers: []history.Leaver{left("joe", "03-01 17:00")}}
	wantDepartures(t, w, justLeft, "joe team still_member - - to be removed by 03-02 17:00 UTC; "+stillActive)
	w.Refused = "0team/members"
	w.At("03-08 02:00").Export()
	wantDepartures(t, w, justLeft,
		"joe team unknown - - a member when last seen, which was within the time allowed; the group has not been read since; "+stillActive)
	wantDepartures(t, w, history.LeaverQuery{Leavers: []history.Leaver{left("joe", "02-01 17:00")}}, "joe team still_member - - "+stillActive,
		"joe unknown - - the record does not reach back to the leaving, so it may lack some of their groups; "+stillActive)
}

// The address may have gone to a colleague before the record began, and the colleague's removal proves nothing.
func TestALeaverKnownOnlyByAnAliasPassesOnlyIfTheRecordIsOldEnough(t *testing.T) {
	for begins, want := range map[string]history.Outcome{"01-10": history.OnTime, "03-01": history.Unknown} {
		w := labWithoutEveryone(t).Collect(archive.Members, archive.Users)
		w.Do("POST", "users/joe@example.com/aliases", `{"alias":"ann@example.com"}`)
		w.At(begins + " 02:00").Export()
		w.At("03-02 02:00").Export()
		w.At("03-02 18:00").Remove("team", "joe")
		w.At("03-03 02:00").Export()
		query := history.LeaverQuery{Within: 24 * time.Hour, Leavers: []history.Leaver{left("ann", "03-02 17:00")}}
		rows, err := w.History().Leavers(t.Context(), query)
		if err != nil || len(rows) != 1 || rows[0].Result != want {
			t.Errorf("with a record from %s, got %+v, %v; want %s", begins, rows, err, want)
		}
	}
}
