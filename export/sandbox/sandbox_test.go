package sandbox

import (
	"cmp"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func ask(s *Server, method, path, body string) (int, string) {
	response := httptest.NewRecorder()
	s.ServeHTTP(response, httptest.NewRequest(method, path, strings.NewReader(body)))
	return response.Code, response.Body.String()
}

func TestTheGroupsResource(t *testing.T) {
	s := New(Options{})
	for _, step := range []struct {
		method, path, body string
		status             int
		has, lacks         string
	}{
		{"GET", "", "", 400, `"reason":"badRequest"`, ""},
		{"GET", "?domain=example.org", "", 200, `admin#directory#groups`, `"groups":`},
		{"GET", "?customer=my_customer&maxResults=23", "", 200, `"nextPageToken":"p23"`, "support@"},
		{"GET", "?customer=my_customer&pageToken=p23", "", 200, "support@", "nextPageToken"},
		{"GET", "?customer=my_customer&pageToken=x", "", 400, "pageToken", ""},
		{"GET", "/MONEY@example.com", "", 200, `"directMembersCount":"5"`, ""},
		{"GET", "/jon.berg@example.com", "", 404, `"reason":"notFound"`, ""},
		{"POST", "", `{"name":"x"}`, 400, `"reason":"required"`, ""},
		{"POST", "", `{`, 400, `"reason":"parseError"`, ""},
		{"POST", "", `{"email":"money@example.com"}`, 409, `"reason":"duplicate"`, ""},
		{"POST", "", `{"email":"a@elsewhere.example"}`, 403, `"reason":"forbidden"`, ""},
		{"POST", "", `{"email":"New@example.com","id":"mine","aliases":["mine@example.com"],"adminCreated":false}`, 200, `"adminCreated":true`, "mine"},
		{"PATCH", "/new@example.com", `{"description":"` + strings.Repeat("é", 4097) + `"}`, 400, "description", ""},
		{"PATCH", "/new@example.com", `{"description":"kept"}`, 200, `"name":"new"`, ""},
		{"PUT", "/new@example.com", `{"email":"newer@example.com"}`, 200, `"aliases":["new@example.com"]`, `"description":""`},
		{"POST", "/new@example.com/aliases", `{"alias":"n@example.org"}`, 200, `"primaryEmail":"newer@example.com"`, ""},
		{"POST", "/n@example.org/aliases", `{"alias":"hr@example.com"}`, 409, "duplicate", ""},
		{"DELETE", "/n@example.org/aliases/new@example.com", "", 204, "", ""},
		{"GET", "/n@example.org/aliases", "", 200, `"alias":"n@example.org"`, `"alias":"new@`},
		{"POST", "/eng@example.com/members", `{"email":"n@example.org"}`, 200, `"type":"GROUP"`, ""},
		{"POST", "/eng@example.com/members", `{"email":"newer@example.com"}`, 409, "duplicate", ""},
		{"POST", "/eng@example.com/members", `{"email":"g@partner.example"}`, 200, `"role":"MEMBER"`, "status"},
		{"PATCH", "/eng@example.com/members/g@partner.example", `{"role":"BOSS"}`, 400, "role", ""},
		{"DELETE", "/newer@example.com", "", 204, "", ""},
		{"GET", "/n@example.org", "", 404, "groupKey", ""},
		{"GET", "/eng@example.com/members", "", 200, "g@partner.example", "newer@"},
	} {
		status, body := ask(s, step.method, directory+"/groups"+step.path, step.body)
		if status != step.status || !strings.Contains(body, step.has) || step.lacks != "" && strings.Contains(body, step.lacks) {
			t.Errorf("%s %s gave %d %.300s", step.method, step.path, status, body)
		}
	}
	_, log := ask(s, "GET", "/admin/reports/v1/activity/users/all/applications/admin", "")
	if writes := strings.Count(log, `"admin#reports#activity"`); writes != 8 {
		t.Errorf("%d events for 8 writes", writes)
	}
}

func TestTheSeedDecidesTheTenant(t *testing.T) {
	list := func(seed uint64) string {
		_, body := ask(New(Options{Groups: 100, Seed: seed}), "GET", directory+"/groups?customer="+Customer, "")
		return body
	}
	if first := list(1); first != list(1) || first == list(2) || strings.Count(first, `"admin#directory#group"`) != 100 {
		t.Error("the same seed must give the same 100 groups, and another seed others")
	}
}

func TestQuotaFaultsAndLatency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, began := New(Options{Quota: 2, Latency: time.Second}), time.Now()
		var statuses []int
		for _, path := range []string{"", "", "", "/groups/v1/groups/eng@example.com?alt=json", "wait", ""} {
			if path == "wait" {
				time.Sleep(time.Minute)
				continue
			}
			status, _ := ask(s, "GET", cmp.Or(path, directory+"/groups/eng@example.com"), "")
			statuses = append(statuses, status)
		}
		if !slices.Equal(statuses, []int{200, 200, 403, 200, 200}) || time.Since(began) != 65*time.Second {
			t.Errorf("got %v in %v", statuses, time.Since(began))
		}
		if status, _ := ask(New(Options{FaultRate: 1}), "GET", directory+"/groups/eng@example.com", ""); status != 503 {
			t.Errorf("got %d; want a fault", status)
		}
	})
}
