package sandbox

import (
	"strings"
	"testing"
	"time"
)

// exchange is a request, and what its answer must have and lack.
type exchange struct {
	method, path, body string
	status             int
	has, lacks         string
}

func wantExchanges(t *testing.T, s *Server, exchanges []exchange) {
	t.Helper()
	for _, e := range exchanges {
		path := e.path
		if !strings.HasPrefix(path, "/") {
			path = directory + "/" + path
		}
		status, body := ask(s, e.method, path, e.body)
		if status != e.status || !strings.Contains(body, e.has) || e.lacks != "" && strings.Contains(body, e.lacks) {
			t.Errorf("%s %s gave %d %.600s", e.method, e.path, status, body)
		}
	}
}

func TestAUsersAliasFindsThemAndIsTaken(t *testing.T) {
	now := func() time.Time { return time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC) }
	wantExchanges(t, New(Options{Now: now}), []exchange{
		{"POST", "users", `{"primaryEmail":"Ana@example.com"}`, 200, `"creationTime":"2026-03-02T09:00:00.000Z"`, ""},
		{"POST", "users", `{"primaryEmail":"money@example.com"}`, 409, "duplicate", ""},
		{"POST", "users/ana@example.com/aliases", `{"alias":"a@example.com"}`, 200, `"alias":"a@example.com"`, ""},
		{"GET", "users/A@example.com", "", 200, `"primaryEmail":"ana@example.com"`, "nonEditableAliases"},
		{"GET", "users/ana@example.net", "", 404, "userKey", ""},
		{"POST", "groups", `{"email":"a@example.com"}`, 409, "duplicate", ""},
		{"PATCH", "users/jon.berg@example.com", `{"aliases":["a@example.com"]}`, 409, "duplicate", ""},
		{"POST", "groups/eng@example.com/members", `{"email":"a@example.com"}`, 200, `"email":"ana@example.com"`, ""},
		{"GET", "groups/eng@example.com/members/a@example.com", "", 200, `"email":"ana@example.com"`, ""},
		{"PATCH", "users/ana@example.com", `{"primaryEmail":"a@example.com"}`, 200, "2026-03-02T09", "aliases"},
		{"PATCH", "users/a@example.com", `{"aliases":["ana@example.com"]}`, 200, `"aliases":["ana@example.com"]`, ""},
		{"DELETE", "users/a@example.com/aliases/a@example.com", "", 404, "alias", ""},
		{"DELETE", "users/a@example.com/aliases/ana@example.com", "", 204, "", ""},
		{"POST", "groups", `{"email":"ana@example.com"}`, 200, "", ""},
	})
}

func TestAnAliasDomainComesOnlyInNonEditableAliases(t *testing.T) {
	const both = `"nonEditableAliases":["jon.berg@example.net","jb@example.net"]`
	wantExchanges(t, New(Options{AliasDomain: true}), []exchange{
		{"POST", "users/jon.berg@example.net/aliases", `{"alias":"jb@example.com"}`, 200, "", ""},
		{"GET", "users/jb@example.net", "", 200, both, ""},
		{"GET", "users/jb@example.net?fields=id,aliases", "", 200, `"aliases":["jb@example.com"]`, "example.net"},
		{"GET", "users?customer=my_customer&fields=users(id,nonEditableAliases)", "", 200, both, ""},
		{"GET", "users?customer=my_customer&fields=users(id,aliases)", "", 200, "jb@example.com", "example.net"},
		{"POST", "users", `{"primaryEmail":"new@example.net"}`, 400, "alias domain", ""},
		{"DELETE", "users/jb@example.com", "", 204, "", ""},
		{"GET", "users/jb@example.net", "", 404, "userKey", ""},
	})
}

func TestARowWithAnIdAndAnAddressStaysAsGiven(t *testing.T) {
	s := New(Options{Groups: 1})
	s.Replace([]Group{{ID: "01", Email: "team@example.com", Members: []Member{
		{ID: "1", Email: "ana@example.com", Role: "MEMBER", Type: "USER"},
	}}})
	wantExchanges(t, s, []exchange{
		{"POST", "groups/01/members", `{"id":"1","email":"ana@example.com"}`, 409, "duplicate", ""},
		{"POST", "groups/01/members", `{"id":"1","email":"second@example.com"}`, 200, `"id":"1","email":"second@`, ""},
		{"POST", "groups/01/members", `{"id":"1","email":"second@example.com"}`, 409, "duplicate", ""},
		{"POST", "groups/01/members", `{"id":"9","email":"ana@example.com"}`, 200, `"id":"9","email":"ana@`, ""},
		{"PATCH", "users/1", `{"primaryEmail":"old.ana@example.com"}`, 200, "", ""},
		{"GET", "groups/01/members", "", 200, `"id":"1","email":"second@`, `"id":"1","email":"ana@`},
		{"DELETE", "users/1", "", 204, "", ""},
		{"GET", "groups/01/members", "", 200, `"id":"9","email":"ana@`, `"id":"1"`},
	})
}

func TestTheGroupsAppWritesItsOwnEvents(t *testing.T) {
	const app, logs = "/sandbox/groups/finance@example.com", "/admin/reports/v1/activity/users/all/applications/"
	const sam = `{"name":"member_id","value":"sam.reed@example.com"},{"name":"member_role","value":"owner"}`
	wantExchanges(t, New(Options{}), []exchange{
		{"PATCH", app + "/members/sam.reed@example.com", `{"role":"OWNER"}`, 200, `"role":"OWNER"`, ""},
		{"GET", logs + "groups_enterprise", "", 200, sam, "remove_member_role"},
		{"PATCH", app + "/members/sam.reed@example.com", `{"role":"MEMBER"}`, 200, `"role":"MEMBER"`, ""},
		{"GET", logs + "groups_enterprise", "", 200, "remove_member_role", `"value":"member"`},
		{"POST", app + "/accept", "", 404, "invitation", ""},
		{"POST", app + "/invitations", `{"email":"admin@example.com"}`, 204, "", ""},
		{"GET", "groups/finance@example.com/members/admin@example.com", "", 404, "", ""},
		{"GET", logs + "groups", "", 200, "invite_user", "accept_invitation"},
		{"POST", app + "/accept", "", 200, `"email":"admin@example.com"`, ""},
		{"GET", logs + "groups", "", 200, "accept_invitation", ""},
		{"GET", logs + "admin", "", 200, "", "items"},
	})
}
