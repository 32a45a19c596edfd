package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// tangle makes random edits to groups that nest in each other, and remembers the truth after each.
type tangle struct {
	*fixture.World
	random  *rand.Rand
	lossy   bool
	delays  map[string]time.Duration // by the event's time; -1 for never
	people  []string
	address map[string]string // the last one of each id
	holder  map[string]string // by a user's address, the id or an earlier address
	moments []tangleMoment
	owners  map[string]bool // nil unless grants come and go
}

// tangleMoment is the tenant from one edit to the next.
type tangleMoment struct {
	at        time.Time
	actor     string
	logged    bool
	direct    map[string]map[string]string // the role, by the ids of group and member
	deleted   string                       // the group or user, if the edit deleted one
	effective map[membership]bool
	owners    map[string]bool // the ids of the groups that hold the role
}

type membership struct{ group, member string }

func (m tangleMoment) throughNesting() map[membership]bool {
	all := map[membership]bool{}
	for root := range m.direct {
		for queue := []string{root}; len(queue) > 0; queue = queue[1:] {
			for member := range m.direct[queue[0]] {
				if member != root && !all[membership{root, member}] {
					all[membership{root, member}], queue = true, append(queue, member)
				}
			}
		}
	}
	return all
}

type listed struct{ Groups, Members []sandbox.Member }

func (s *tangle) list(path string) (body listed) {
	recorded := httptest.NewRecorder()
	s.Tenant.ServeHTTP(recorded, httptest.NewRequest(http.MethodGet, path, nil))
	expect.NoError(s.T, json.Unmarshal(recorded.Body.Bytes(), &body))
	return body
}

func (s *tangle) remember(actor, deleted string, logged bool) {
	now := tangleMoment{at: s.Now(), actor: actor, logged: logged, deleted: deleted, direct: map[string]map[string]string{}}
	for _, g := range s.list(fixture.GroupsPath + "?customer=my_customer").Groups {
		now.direct[g.ID], s.address[g.ID] = map[string]string{}, g.Email
		for _, m := range s.list(fixture.GroupsPath + "/" + g.ID + "/members").Members {
			now.direct[g.ID][m.ID], s.address[m.ID], s.holder[m.Email] = m.Role, m.Email, m.ID
		}
	}
	now.effective = now.throughNesting()
	now.owners = maps.Clone(s.owners)
	s.moments = append(s.moments, now)
}

// step tries one edit. Groups are renamed and deleted only once a snapshot has seen them, since the test knows them by id.
func (s *tangle) step(seen map[string]bool) {
	s.Wait(7 * time.Minute)
	now := s.moments[len(s.moments)-1].direct
	ids := slices.Sorted(maps.Keys(now))
	id, actor := pick(s.random, ids...), pick(s.random, fixture.Ana, fixture.Ben, fixture.Admin)
	group, members := fixture.GroupsPath+"/"+id, slices.Sorted(maps.Keys(now[id]))
	fresh := fmt.Sprintf("n%d@example.com", len(s.moments))
	person := s.random.IntN(len(s.people))
	var err error
	var deleted string
	do := func(method, path, body string) { err = s.Tenant.Do(actor, method, path, body) }
	switch choice := s.random.IntN(40); {
	case choice == 0 && len(ids) < 7:
		// Perhaps under the address of a deleted one.
		do("POST", fixture.GroupsPath, fmt.Sprintf(`{"email":"g%d@example.com"}`, s.random.IntN(7)))
	case choice == 1 && seen[id] && len(ids) > 3:
		do("DELETE", group, "")
		deleted = id
	case choice == 2 && seen[id]:
		do("PATCH", group, fmt.Sprintf(`{"email":%q}`, fresh))
	case choice == 3:
		if do("PATCH", fixture.UsersPath+"/"+s.people[person], fmt.Sprintf(`{"primaryEmail":%q}`, fresh)); err == nil {
			s.holder[fresh], s.people[person] = s.people[person], fresh
		}
	case choice == 4 && len(seen) > 0:
		if do("DELETE", fixture.UsersPath+"/"+s.people[person], ""); err == nil {
			deleted, s.people[person] = s.idOf("", s.people[person]), fresh
		}
	case choice < 8 && len(members) > 0:
		do("PATCH", group+"/members/"+pick(s.random, members...), fmt.Sprintf(`{"role":%q}`, pick(s.random, "OWNER", "MEMBER")))
	case choice < 22 && len(members) > 0:
		do("DELETE", group+"/members/"+pick(s.random, members...), "")
	case choice < 29:
		do("POST", group+"/members", fmt.Sprintf(`{"email":%q}`, s.address[pick(s.random, ids...)]))
	default:
		if choice == 29 {
			actor = s.people[person]
		}
		do("POST", group+"/members", fmt.Sprintf(`{"email":%q}`, s.people[person]))
	}
	if err == nil {
		delay := time.Duration(0)
		if s.lossy {
			delay = pick(s.random, -1, -1, 0, 0, 0, 2*time.Hour, 40*time.Hour)
		}
		s.delays[s.Now().Format("2006-01-02T15:04:05.000Z")] = delay
		s.remember(actor, deleted, delay >= 0 && slices.Contains(s.Config.Collect, archive.Activity))
	}
}

func (s *tangle) deliver(body map[string]any) {
	items, _ := body["items"].([]any)
	body["items"] = slices.DeleteFunc(items, func(item any) bool {
		stamp := item.(map[string]any)["id"].(map[string]any)["time"].(string)
		at, _ := time.Parse(time.RFC3339, stamp)
		return s.delays[stamp] < 0 || s.Now().Sub(at) < s.delays[stamp]
	})
}

// The kinds of log.
const wholeLog, lossyLog, noLog = "whole", "lossy", "none"

// newTangle starts with some members, and makes edits before the first snapshot too.
func newTangle(w *fixture.World, seed uint64, log string, rounds int) *tangle {
	s := &tangle{World: w, random: rand.New(rand.NewPCG(seed, 13)), lossy: log == lossyLog,
		delays: map[string]time.Duration{}, address: map[string]string{}, holder: map[string]string{}}
	if slices.Contains(s.Config.Collect, archive.Roles) {
		s.owners = map[string]bool{}
	}
	s.Config.Collect = append(s.Config.Collect, archive.Members)
	if log != noLog {
		s.Config.Collect = append(s.Config.Collect, archive.Activity)
	}
	groups := []sandbox.Group{}
	people := fixture.Users(4)
	for i := range 5 {
		groups = append(groups, sandbox.Group{ID: fmt.Sprint("0g", i), Email: fmt.Sprintf("g%d@example.com", i), Members: people[i%4 : i%4+1]})
	}
	for _, p := range people {
		s.people = append(s.people, p.Email)
	}
	s.Tenant.Replace(groups)
	s.OnAll(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "/reports/") {
			fixture.Editing(s.deliver)(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	s.remember("", "", true)
	seen := map[string]bool{}
	for range rounds {
		for step := range 16 {
			s.step(seen)
			if s.owners != nil && step == 7 {
				s.changeGrants()
			}
		}
		for _, g := range fixture.Rows[schema.Group](s.T, s.Export()) {
			seen[g.GroupID] = true
		}
	}
	s.Wait(48 * time.Hour)
	s.Export()
	return s
}

func (s *tangle) truthAt(t time.Time) tangleMoment {
	i := slices.IndexFunc(s.moments, func(m tangleMoment) bool { return m.at.After(t) })
	if i < 0 {
		i = len(s.moments)
	}
	return s.moments[i-1]
}

// idOf names a row's member. One whom no snapshot saw has only an address.
func (s *tangle) idOf(id, address string) string {
	for id == "" || strings.Contains(id, "@") {
		if id = s.holder[cmp.Or(id, address)]; id == "" {
			s.T.Fatalf("nobody had the address %s", address)
		}
	}
	return id
}

func accessAt(t testing.TB, h *history.History, q history.Query, at time.Time) []history.Access {
	q.During = history.Span{From: at, To: at.Add(time.Nanosecond)}
	return slices.Collect(expect.Must(h.Access(t.Context(), q))(t).Rows)
}

func TestAccessEqualsTheTruthWithAWholeLog(t *testing.T) {
	t.Parallel()
	var nested, inferred, exact int
	for seed := range uint64(*seeds / 4) {
		s := newTangle(fixture.Company(t), seed, wholeLog, 5)
		h := expect.Must(history.Open(t.Context(), s.Config.Archive))(t)
		first := s.Verified()[0].StartedAt
		for i, m := range s.moments {
			truth := m.effective
			for _, at := range []time.Time{m.at, m.at.Add(3 * time.Minute)} {
				got := map[membership]bool{}
				for _, row := range accessAt(t, h, history.Query{}, at) {
					key := membership{row.GroupID, s.idOf(row.MemberID, row.MemberEmail)}
					want := history.Certain
					if at.Before(first) {
						want = history.Inferred
						inferred++
					}
					role, isDirect := m.direct[key.group][key.member]
					if got[key] || row.Certainty != want || isDirect != (len(row.Via) == 0) || isDirect && row.Role != "" && row.Role != role {
						t.Fatalf("seed %d at %v: %+v is there twice, or is not %s with the role %q", seed, at, row, want, role)
					}
					got[key], nested = true, nested+min(1, len(row.Via))
					// The row must reach from the edit that began the access to the one that ended it.
					from, to := i, i
					for from > 0 && s.moments[from-1].effective[key] {
						from--
					}
					for to < len(s.moments) && s.moments[to].effective[key] {
						to++
					}
					wantEdge := func(earliest, latest *time.Time, actor string, edit int) {
						if edit == 0 || edit == len(s.moments) {
							expect.Equal(t, earliest, nil)
						} else if m := s.moments[edit]; earliest == nil || !earliest.Equal(m.at) || !latest.Equal(m.at) || actor != m.actor {
							t.Fatalf("seed %d: %+v lacks the edit of %s at %v", seed, row, m.actor, m.at)
						}
						exact++
					}
					if at.Equal(m.at) && i%4 == 0 {
						wantEdge(row.StartEarliest, row.StartLatest, row.AddedBy, from)
						wantEdge(row.EndEarliest, row.EndLatest, row.RemovedBy, to)
					}
				}
				if expect.Equal(t, got, truth); t.Failed() {
					t.Fatalf("seed %d at %v", seed, at)
				}
			}
		}
		s.wantNarrowQuestionsAgree()
	}
	if t.Logf("%d nested rows, %d inferred, %d edges", nested, inferred, exact); nested < perForty(3000) || inferred < perForty(1000) {
		t.Error("the histories are too tame to show anything")
	}
}

// wantNarrowQuestionsAgree opens the archive anew for each, since only a first question leaves other memberships out.
func (s *tangle) wantNarrowQuestionsAgree() {
	ask := func(q history.Query) []history.Access {
		h := expect.Must(history.Open(s.T.Context(), s.Config.Archive))(s.T)
		return slices.Collect(expect.Must(h.Access(s.T.Context(), q))(s.T).Rows)
	}
	all := ask(history.Query{})
	for id := range s.address {
		for q, has := range map[history.Query]func(history.Access) bool{
			{Group: id}:  func(a history.Access) bool { return a.GroupID == id },
			{Member: id}: func(a history.Access) bool { return a.MemberID == id },
		} {
			if want := slices.DeleteFunc(slices.Clone(all), func(a history.Access) bool { return !has(a) }); len(want) > 0 {
				expect.Equal(s.T, fixture.AsJSON(s.T, ask(q)), fixture.AsJSON(s.T, want))
			}
		}
	}
}

// supports says whether the record could give reason to believe in a link at a time. It does if the link
// held, or if the edit that broke it was lost and the next trace of the link does not tell against it:
// it is seen again, or a logged deletion would have ended it anyway.
func (s *tangle) supports(link membership, at time.Time, snapshots []*archive.Snapshot) bool {
	holds := func(m tangleMoment) bool { _, is := m.direct[link.group][link.member]; return is }
	if holds(s.truthAt(at)) {
		return true
	}
	from, to := time.Time{}, s.Now().Add(time.Hour)
	for i := 1; i < len(s.moments); i++ {
		m := s.moments[i]
		switch {
		case m.logged && m.at.After(at) && (m.deleted == link.group || m.deleted == link.member):
			to = slices.MinFunc([]time.Time{to, m.at}, time.Time.Compare)
		case holds(m) == holds(s.moments[i-1]):
		case !m.at.After(at) && m.logged:
			from = time.Time{}
		case !m.at.After(at):
			from = m.at
		case m.at.Before(to):
			if to = m.at; m.logged {
				return false
			}
		}
	}
	return !from.IsZero() && !slices.ContainsFunc(snapshots, func(s *archive.Snapshot) bool {
		return !s.StartedAt.Before(from) && s.StartedAt.Before(to)
	})
}

func TestAccessClaimsNoMoreThanTheRecordSupports(t *testing.T) {
	t.Parallel()
	counts := map[history.Certainty]int{}
	for seed := range uint64(*seeds / 4) {
		s := newTangle(fixture.Company(t), seed, []string{lossyLog, lossyLog, lossyLog, noLog}[seed%4], 5)
		h := expect.Must(history.Open(t.Context(), s.Config.Archive))(t)
		s.wantNarrowQuestionsAgree()
		snapshots := s.Verified()
		// Whoever a snapshot shows is certain at its time, and nobody else is there.
		for _, snapshot := range snapshots {
			got := map[membership]bool{}
			for _, row := range accessAt(t, h, history.Query{}, snapshot.StartedAt) {
				got[membership{row.GroupID, row.MemberID}] = row.Certainty == history.Certain
			}
			if expect.Equal(t, got, s.truthAt(snapshot.StartedAt).effective); t.Failed() {
				t.Fatalf("seed %d, snapshot %d", seed, snapshot.Number)
			}
		}
		for i, m := range s.moments {
			at := m.at.Add(time.Minute)
			if at.Before(snapshots[0].StartedAt) {
				continue
			}
			believed := tangleMoment{direct: map[string]map[string]string{}}
			for group := range s.address {
				believed.direct[group] = map[string]string{}
				for member := range s.address {
					if s.supports(membership{group, member}, at, snapshots) {
						believed.direct[group][member] = ""
					}
				}
			}
			supported, answered := believed.throughNesting(), map[membership]bool{}
			for _, row := range accessAt(t, h, history.Query{}, at) {
				key := membership{row.GroupID, row.MemberID}
				if counts[row.Certainty]++; row.Certainty != history.Possible && key.group != "" && key.member != "" && !supported[key] {
					t.Fatalf("seed %d at %v: nothing supports %+v", seed, at, row)
				}
				// Where a rename was lost, the log's row is under the address alone.
				answered[key], answered[membership{key.group, ""}] = true, answered[membership{key.group, ""}] || key.member == ""
			}
			for key := range m.effective {
				if s.showsAt(key, i, snapshots) && !answered[key] && !answered[membership{key.group, ""}] &&
					!slices.ContainsFunc(slices.Collect(maps.Keys(answered)), func(k membership) bool { return k.group == "" }) {
					t.Fatalf("seed %d at %v: %v is left out", seed, at, key)
				}
			}
		}
	}
	if t.Log(counts); min(counts[history.Possible], counts[history.Certain]) < perForty(2000) {
		t.Error("the histories are too tame to show anything")
	}
}

// showsAt is true if the record has a trace of the direct membership that holds at a moment:
// the log has its beginning, or a snapshot saw it.
func (s *tangle) showsAt(key membership, i int, snapshots []*archive.Snapshot) bool {
	holds := func(i int) bool { _, is := s.moments[i].direct[key.group][key.member]; return is }
	if !holds(i) {
		return false
	}
	from, to := i, i
	for from > 0 && holds(from-1) {
		from--
	}
	for to < len(s.moments) && holds(to) {
		to++
	}
	return from > 0 && s.moments[from].logged || slices.ContainsFunc(snapshots, func(snapshot *archive.Snapshot) bool {
		return snapshot.StartedAt.After(s.moments[from].at) && (to == len(s.moments) || snapshot.StartedAt.Before(s.moments[to].at))
	})
}

func TestAccessViewAgreesWithTheCommand(t *testing.T) {
	t.Parallel()
	for seed, log := range []string{wholeLog, lossyLog, noLog} {
		s := newTangle(fixture.Company(t).InCloud(), uint64(seed), log, 4)
		got := s.RunSQL([]string{fmt.Sprintf("SELECT * FROM `%s.access_intervals`", s.Config.BigQuery)})
		wantAnswers(t, fmt.Sprint(seed, log), got[0], ask(s.World, "access --direct"))
	}
}

func TestAccessViewWithUnreadGroups(t *testing.T) {
	t.Parallel()
	w := eventfulMonth(t)
	w.Config.Collect = nil
	w.By(fixture.Ana).Do("DELETE", fixture.GroupsPath+"/sales@example.com", "")
	w.Wait(time.Hour)
	w.Export()
	got := w.RunSQL([]string{fmt.Sprintf("SELECT * FROM `%s.access_intervals`", w.Config.BigQuery)})
	wantAnswers(t, "month", got[0], ask(w, "access --direct"))
}
