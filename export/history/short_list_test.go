package history_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

// exportWithShortList takes a snapshot in which Google counts a member, but leaves them off the list.
func exportWithShortList(t *testing.T, w *fixture.World, hidden string) {
	server := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, "/members") {
			w.Tenant.ServeHTTP(out, r)
			return
		}
		whole := httptest.NewRecorder()
		r.Header.Del("Accept-Encoding")
		w.Tenant.ServeHTTP(whole, r)
		var list struct {
			Kind    string           `json:"kind"`
			Members []sandbox.Member `json:"members"`
		}
		if err := json.Unmarshal(whole.Body.Bytes(), &list); err != nil {
			t.Error(err)
		}
		list.Members = slices.DeleteFunc(list.Members, func(m sandbox.Member) bool { return m.Email == hidden })
		out.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(out).Encode(list)
	}))
	defer server.Close()
	usual := w.Config.APIEndpoint
	w.Config.APIEndpoint = server.URL
	w.Export()
	w.Config.APIEndpoint = usual
}

func TestAShortListProvesNoAbsence(t *testing.T) {
	const kim = "kim@example.com"
	crew := sandbox.Group{ID: "0crew", Email: "crew@example.com", Members: []sandbox.Member{
		{ID: "1", Email: "ida@example.com", Type: "USER", Role: "OWNER", Status: "ACTIVE"},
	}}
	onlyRow := func(t *testing.T, w *fixture.World) history.Access {
		answer, err := w.History().Access(t.Context(), history.Query{Member: kim})
		if err != nil {
			t.Fatal(err)
		}
		rows := slices.Collect(answer.Rows)
		if len(rows) != 1 {
			t.Fatalf("got %d rows; want one unbroken stretch: %+v", len(rows), rows)
		}
		return rows[0]
	}

	t.Run("it does not end what the log began", func(t *testing.T) {
		w := fixture.New(t, crew)
		w.At("03-01 02:00").Export()
		w.At("03-01 09:00").Add("crew", kim)
		exportWithShortList(t, w.At("03-02 02:00"), kim)
		w.At("03-02 09:00").Remove("crew", kim)
		w.At("03-03 02:00").Export()
		row := onlyRow(t, w)
		removed := time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)
		if row.EndEarliest == nil || !row.EndEarliest.Equal(removed) {
			t.Errorf("got %+v; want a stretch until %v", row, removed)
		}
	})

	t.Run("whom the first list lacks may have been there", func(t *testing.T) {
		both := crew
		both.Members = []sandbox.Member{crew.Members[0], {ID: "2", Email: kim, Type: "USER", Role: "MEMBER"}}
		w := fixture.New(t, both)
		exportWithShortList(t, w.At("03-01 02:00"), kim)
		w.At("03-02 02:00").Export()
		row := onlyRow(t, w)
		whole := time.Date(2026, 3, 2, 2, 0, 0, 0, time.UTC)
		if row.StartEarliest != nil || row.StartLatest == nil || !row.StartLatest.Equal(whole) {
			t.Errorf("got %+v; want a start at any time up to %v", row, whole)
		}
		wantAccess(t, w.History(), "crew", kim, "2026-03-01", "crew kim [] before 03-02, still, possible")
	})
}
