package watch_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/expect"
)

const (
	vaultApartFromTeam = "separation_of_duties: [{name: Pay, groups: [vault@example.com, team@example.com]}]"
	dutiesCheck        = "separation of duties"
)

func TestAConflictIsToldOnce(t *testing.T) {
	t.Parallel()
	r := newRoom(t, vaultApartFromTeam)
	expect.Text(t, r.doctor(dutiesCheck), "skip", "once there is a snapshot")
	r.Add("vault", "ana")
	r.Add("other", "ana")
	r.daily()
	expect.Text(t, r.doctor(dutiesCheck), "pass")
	r.wantTold()
	r.soon().Add("team", "other")
	r.daily()
	r.wantTold(`"Pay" keeps apart: vault@example.com, directly; and team@example.com, through other@example.com.`)

	r.spoil(refusing("0other/members"))
	expect.Text(t, strings.Join(r.daily().NotChecked, " "), "conflicting-duties")
	expect.Text(t, r.chat.Log.String(), `the members of other@example.com could not be read whole","event":"duties_unchecked"`)
	expect.Text(t, r.doctor(dutiesCheck), "skip", "other@example.com")
	r.spoil(nil)
	r.soon().Do("PATCH", "groups/0vault", `{"email":"safe@example.com"}`)
	got := r.daily()
	if len(got.Unmatched) > 0 || strings.Contains(strings.Join(got.NotChecked, " "), "conflicting-duties") {
		t.Errorf("the line must follow the alias: %+v", got.Result)
	}
	for _, m := range r.chat.Messages() {
		if m.FindingCount > 0 {
			t.Errorf("told again: %s", m.Text)
		}
	}
}

func TestADutyThatLosesItsGroupIsNamed(t *testing.T) {
	t.Parallel()
	r := newRoom(t, vaultApartFromTeam)
	r.wantDutiesChecked(true)
	r.rename("0vault", "vault", "safe")
	r.wantDutiesChecked(false)
	r.daily()
	r.wantTold("matches no group, so nobody is checked for it")
	expect.Text(t, r.chat.Log.String(), `"event":"policy_unmatched"`)
	expect.Text(t, r.doctor(dutiesCheck), "fail", "line 1, separation_of_duties.groups: vault@example.com matches no group")

	r.rename("0other", "other", "vault")
	r.wantDutiesChecked(false)
	r.wantDutiesChecked(false)
	const reused = "Write 0vault for that group, or 0other for the new one"
	expect.Text(t, strings.Join(r.daily().Unmatched, "\n"), "now safe@example.com", reused)
	r.wantTold(reused)
	expect.Text(t, r.doctor(dutiesCheck), "fail", reused)

	r.WithPolicy(strings.Replace(vaultApartFromTeam, "vault@example.com", "0vault", 1))
	expect.Text(t, r.doctor(dutiesCheck), "pass")
	r.wantDutiesChecked(true)
}

func TestAnAddressReusedBetweenTwoSnapshotsIsNoPass(t *testing.T) {
	t.Parallel()
	r := newRoom(t, vaultApartFromTeam)
	r.wantDutiesChecked(true)
	r.rename("0vault", "vault", "safe")
	r.rename("0other", "other", "vault")
	r.wantDutiesChecked(false)
}

func TestAReusedAddressIsNoPassWhenTheListsAreLostAndThePolicyIsEdited(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(path string) error{
		"deleted": os.Remove,
		"damaged": func(path string) error { return os.Truncate(path, 3) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRoom(t, vaultApartFromTeam)
			r.wantDutiesChecked(true)
			r.rename("0vault", "vault", "safe")
			r.rename("0other", "other", "vault")
			r.wantDutiesChecked(false)
			for _, path := range expect.Must(filepath.Glob(r.Config.Archive + "/state/watched/*"))(t) {
				expect.NoError(t, lose(path))
			}
			r.WithPolicy(strings.Replace(vaultApartFromTeam, "Pay", "Wages", 1))
			r.wantDutiesChecked(false)
			r.wantDutiesChecked(false)
			r.WithPolicy(strings.Replace(vaultApartFromTeam, "vault@example.com", "0vault", 1))
			r.wantDutiesChecked(true)
		})
	}
}

// wantDutiesChecked takes the next day's snapshot.
func (r *room) wantDutiesChecked(want bool) {
	r.T.Helper()
	notChecked := r.daily().NotChecked
	if slices.Contains(notChecked, audit.ConflictingDuties) == want {
		r.T.Errorf("the rules not checked are %q; want duties checked: %v", notChecked, want)
	}
}
