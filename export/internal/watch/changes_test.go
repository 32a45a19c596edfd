package watch_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/notify"
)

func TestAMessageGoesByTheNestingAtTheTime(t *testing.T) {
	t.Parallel()
	const eve = "eve@partner.example"
	for name, c := range map[string]struct {
		edits      string // each is + or -, a group and a member
		want, lack string
	}{
		"a visit before the nesting": {"+other:eve -other:eve +vault:other", "the group other@example.com gained", eve},
		"a visit after it":           {"+vault:other -vault:other +other:eve -other:eve", "other@example.com had access", eve},
		"a visit during it": {"+vault:other +other:eve -other:eve -vault:other",
			eve + " (outsider) had access to vault@example.com through other@example.com from 2026-03-01 03:02 to 03:03", "may have"},
		"a visit that overlaps it": {"+other:eve +vault:other -other:eve", "from 2026-03-01 03:02 to 03:03", "03:01 to"},
		"joining before it":        {"+other:eve +vault:other", "In that group: " + eve, "(outsider) gained"},
		"a visit through a chain":  {"+vault:team +team:other +other:eve -team:other", "team@example.com › other@example.com", "may have"},
	} {
		t.Run(name, func(t *testing.T) {
			r := watchingVault(t)
			for edit := range strings.FieldsSeq(strings.ReplaceAll(c.edits, "eve", eve)) {
				group, member, _ := strings.Cut(edit[1:], ":")
				if edit[0] == '+' {
					r.soon().Add(group, member)
				} else {
					r.soon().Remove(group, member)
				}
			}
			r.daily()
			if text := r.wantTold(c.want); strings.Contains(text, c.lack) {
				t.Errorf("%q is in:\n%s", c.lack, text)
			}
		})
	}
}

func TestWithoutTheLogADoubtfulWayIsSaidToBeSo(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com]")
	r.Collect(archive.Members).Add("other", "ana")
	r.daily()
	r.soon().Remove("other", "ana")
	r.soon().Add("vault", "other")
	r.daily()
	r.wantTold("ana@example.com may have lost their place in vault@example.com")
}

func TestTheWorstComesFirst(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com]")
	r.Collect(archive.Members, archive.Settings, archive.Activity, archive.Roles)
	r.Add("vault", "zed")
	r.Add("other", "eve@partner.example")
	r.daily()
	for i := range notify.MaxItems + 5 {
		r.soon().Add("vault", fmt.Sprint("a", i))
	}
	r.soon().Do("POST", "groups/0vault/members", `{"email":"zoe@example.com","role":"OWNER"}`)
	r.soon().Do("PATCH", "groups/0vault/members/zed@example.com", `{"role":"OWNER"}`)
	r.soon().Do("PATCH", "groups/0vault/members/zed@example.com", `{"role":"MEMBER"}`)
	r.soon().Do("PATCH", "/groups/v1/groups/vault@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	r.soon().Do("POST", "/sandbox/grants", `{"group":"vault@example.com","source":"workspace","role":"Auditor"}`)
	r.soon().Add("vault", "other")
	r.daily()
	lines := strings.Split(r.wantTold("50 sensitive changes"), "\n")
	expect.Text(t, lines[1], "In that group: eve@partner.example")
	expect.Text(t, strings.Join(lines[2:6], "\n"), "zoe@example.com gained", "zed@example.com had a brief role", "ANYONE_CAN_JOIN", "Auditor")
}

func TestOneLogEntryNamesAllOfASnapshotsSensitiveGroups(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com, team@example.com]")
	r.daily()
	r.soon().Add("vault", "ana")
	r.soon().Add("team", "ana")
	r.daily()
	r.daily()
	log := r.chat.Log.String()
	expect.Text(t, log, `"level":"WARN","msg":"snapshot 2 has changes to the sensitive groups team@example.com, vault@example.com",`+
		`"event":"sensitive_snapshot","snapshot":2,"groups":["team@example.com","vault@example.com"]`)
	if strings.Count(log, `"sensitive_snapshot"`) != 1 || strings.Count(log, `"sensitive_change"`) != 2 {
		t.Error(log)
	}
}
