package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

// deed is something that was really done to the tenant.
type deed struct {
	at            time.Time
	actor         string
	kind          schema.ChangeKind
	field         string
	group, member string // ids
	role          string // the one that it gave
	dropped       bool
}

// saga makes random edits, remembers them, and lets their events arrive late, twice or never.
type saga struct {
	*fixture.World
	random *rand.Rand
	deeds  []deed
	fates  map[string]time.Duration // by the event's time: its delay, or -1
	seen   map[string]bool          // ids of the groups that a snapshot saw
	people []string                 // addresses, some of which are free
}

func (s *saga) get(path string) (body map[string]any) {
	recorded := httptest.NewRecorder()
	s.Tenant.ServeHTTP(recorded, httptest.NewRequest(http.MethodGet, path, nil))
	_ = json.Unmarshal(recorded.Body.Bytes(), &body)
	return body
}

func (s *saga) id(path string) string {
	id, _ := s.get(path)["id"].(string)
	return id
}

// step tries one random edit. The few addresses are given up and taken again all the time.
func (s *saga) step() {
	s.Wait(7 * time.Minute)
	address := func() string { return fmt.Sprintf("g%d@example.com", s.random.IntN(4)) }
	name, person := address(), pick(s.random, s.people...)
	group := fixture.GroupsPath + "/" + name
	member := group + "/members/" + person
	d := deed{at: s.Now(), actor: pick(s.random, fixture.Ana, fixture.Ben, fixture.Admin), group: s.id(group), member: s.id(member)}
	before := s.get(member)["role"]
	var err error
	try := func(kind schema.ChangeKind, field, method, path, body string) {
		d.kind, d.field, err = kind, field, s.Tenant.Do(d.actor, method, path, body)
	}
	switch choice := s.random.IntN(24); {
	case d.group == "":
		try(schema.GroupCreated, "", "POST", fixture.GroupsPath, fmt.Sprintf(`{"email":%q}`, name))
		d.group = s.id(group)
	case choice == 0:
		try(schema.GroupDeleted, "", "DELETE", group, "")
		d.member = ""
	case choice == 1:
		old, next := s.get(group)["email"], pick(s.random, address(), fmt.Sprintf("h%d@example.com", len(s.deeds)))
		if try(schema.GroupChanged, "email", "PATCH", group, fmt.Sprintf(`{"email":%q}`, next)); old == next {
			return
		}
		d.member = ""
	case d.member == "":
		if choice == 2 {
			d.actor = person
		}
		try(schema.MemberAdded, "", "POST", group+"/members", fmt.Sprintf(`{"email":%q}`, person))
		d.member = s.id(member)
	case choice == 3:
		try(schema.MemberRemoved, "", "DELETE", fixture.UsersPath+"/"+person, "")
		d.group = ""
	case choice == 4:
		next := fmt.Sprintf("p%d@example.com", len(s.deeds))
		try(schema.MemberChanged, "email", "PATCH", fixture.UsersPath+"/"+person, fmt.Sprintf(`{"primaryEmail":%q}`, next))
		d.group, s.people[slices.Index(s.people, person)] = "", next
	case choice <= 10:
		role := pick(s.random, "OWNER", "MANAGER", "MEMBER")
		d.role = role
		if try(schema.MemberChanged, "role", "PATCH", member, fmt.Sprintf(`{"role":%q}`, role)); before == role {
			return
		}
	default:
		try(schema.MemberRemoved, "", "DELETE", member, "")
	}
	if err == nil {
		fate := pick(s.random, -1, 0, 0, 0, 0, 0, 2*time.Hour, 5*time.Hour, 40*time.Hour)
		// Nothing could tell a new group from one that no snapshot saw, until its deletion is logged.
		if d.kind == schema.GroupDeleted && !s.seen[d.group] {
			fate = 0
		}
		s.fates[d.at.Format("2006-01-02T15:04:05.000Z")], d.dropped = fate, fate < 0
		s.deeds = append(s.deeds, d)
		// The same goes for a user, so the address is not used again.
		if d.dropped && d.group == "" && d.kind == schema.MemberRemoved {
			s.people[slices.Index(s.people, person)] = fmt.Sprintf("q%d@example.com", len(s.deeds))
		}
	}
}

func (s *saga) deliver(body map[string]any) {
	items, _ := body["items"].([]any)
	var shown []any
	for i, item := range items {
		stamp := item.(map[string]any)["id"].(map[string]any)["time"].(string)
		if at, _ := time.Parse(time.RFC3339, stamp); s.fates[stamp] >= 0 && s.Now().Sub(at) >= s.fates[stamp] {
			shown = append(shown, slices.Repeat([]any{item}, 1+i%3/2)...)
		}
	}
	body["items"] = shown
}

func newSaga(t *testing.T, seed uint64) *saga {
	s := &saga{World: fixture.Company(t, archive.Members, archive.Activity), random: rand.New(rand.NewPCG(seed, 0)), fates: map[string]time.Duration{},
		seen: map[string]bool{}, people: []string{"x@example.com", "y@example.com", "z@example.com"}}
	s.Tenant.Replace(nil)
	s.OnAll(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "/reports/") {
			fixture.Editing(s.deliver)(w, r, next)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	return s
}

func (s *saga) play() {
	for range 6 {
		for _, g := range fixture.Rows[schema.Group](s.T, s.Export()) {
			s.seen[g.GroupID] = true
		}
		for range 14 {
			s.step()
		}
	}
	s.Export()
	s.Wait(48 * time.Hour)
	s.Export()
}

// causes returns the deeds in a change's window that could have made it, and whether an address
// changed hands in that window with no event to tell of it.
func (s *saga) causes(c schema.Change) (causes []deed, blind bool) {
	for _, d := range s.deeds {
		if d.at.Before(c.Since) || d.at.After(c.SnapshotTime) {
			continue
		}
		blind = blind || d.dropped && (d.group == "" || d.member == "")
		sameKind := d.kind == c.Kind && d.field == c.Field || d.kind == schema.GroupDeleted && c.Kind == schema.MemberRemoved
		if sameKind && (d.group == "" || d.group == c.GroupID) && (d.member == "" || d.member == c.MemberID) {
			causes = append(causes, d)
		}
	}
	return causes, blind
}

func TestActorsAreNeverWrong(t *testing.T) {
	t.Parallel()
	var named, single, transients, roles int
	for seed := range uint64(*seeds) {
		s := newSaga(t, seed)
		s.play()
		stints := map[time.Time]bool{}
		for _, c := range s.Changes() {
			if c.Kind == schema.MemberTransient {
				s.checkTransient(seed, c, stints)
				transients++
			}
			if c.Kind == schema.RoleTransient {
				s.checkBriefRole(seed, c)
				roles++
			}
			if c.Kind.IsTransient() || c.Kind == schema.AliasAdded || c.Kind == schema.AliasRemoved {
				continue
			}
			causes, blind := s.causes(c)
			if c.Actor != "" {
				named++
				// The named deed must be real. Any later one of the same kind must have left no event or, for
				// a removal, any earlier one: what followed that is a transient.
				i := slices.IndexFunc(causes, func(d deed) bool { return d.actor == c.Actor && d.at.Equal(*c.ChangedAt) })
				rivals := causes[i+1:]
				if c.Kind == schema.MemberRemoved {
					rivals = causes[:max(0, i)]
				}
				if i < 0 || slices.ContainsFunc(rivals, func(d deed) bool { return !d.dropped && d.group != "" && d.member != "" && !blind }) {
					t.Errorf("seed %d: snapshot %d: %q at %v is wrong; the causes were %+v", seed, c.Snapshot, fixture.Describe([]schema.Change{c}), c.ChangedAt, causes)
				}
			}
			// Leaving and joining again also changes a role, with no event of that kind.
			rejoined, _ := s.causes(schema.Change{Stamp: c.Stamp, Since: c.Since, Kind: schema.MemberAdded, GroupID: c.GroupID, MemberID: c.MemberID})
			if len(causes) == 1 && !causes[0].dropped && !blind && (c.Field != "role" || len(rejoined) == 0) {
				if single++; c.Actor != causes[0].actor {
					t.Errorf("seed %d: snapshot %d: %q; want the actor of %+v", seed, c.Snapshot, fixture.Describe([]schema.Change{c}), causes[0])
				}
			}
		}
	}
	if t.Logf("%d changes named, %d with a single event, %d transients, %d brief roles", named, single, transients, roles); single < perForty(800) || transients < perForty(100) || roles < perForty(20) {
		t.Error("the histories are too tame to show anything")
	}
}

func (s *saga) checkTransient(seed uint64, c schema.Change, stints map[time.Time]bool) {
	start := slices.IndexFunc(s.deeds, func(d deed) bool { return d.at.Format(time.RFC3339) == c.OldValue })
	end := slices.IndexFunc(s.deeds, func(d deed) bool { return d.at.Format(time.RFC3339) == c.NewValue })
	if start < 0 || end <= start || stints[*c.ChangedAt] {
		s.T.Fatalf("seed %d: %+v is made up, or recorded twice", seed, c)
	}
	stints[*c.ChangedAt] = true
	added, ended := s.deeds[start], s.deeds[end]
	if added.kind != schema.MemberAdded || c.Actor != "" && c.Actor != added.actor || c.RemovedBy != ended.actor ||
		ended.kind != schema.MemberRemoved && ended.kind != schema.GroupDeleted || c.GroupID != "" && c.GroupID != added.group {
		s.T.Errorf("seed %d: %+v does not fit %+v and %+v", seed, c, added, ended)
	}
	for _, snapshot := range s.Verified() {
		if snapshot.StartedAt.After(added.at) && snapshot.StartedAt.Before(ended.at) && slices.ContainsFunc(fixture.Rows[schema.Member](s.T, snapshot),
			func(m schema.Member) bool { return m.GroupID == added.group && m.MemberID == added.member }) {
			s.T.Errorf("seed %d: snapshot %d saw the member of %+v", seed, snapshot.Number, c)
		}
	}
}

func (s *saga) checkBriefRole(seed uint64, c schema.Change) {
	began, ended := c.Times()
	start := slices.IndexFunc(s.deeds, func(d deed) bool { return d.at.Equal(began) })
	end := slices.IndexFunc(s.deeds, func(d deed) bool { return d.at.Equal(ended) })
	if start < 0 || end <= start || s.deeds[start].role != c.Field || s.deeds[end].role == c.Field ||
		s.deeds[start].actor != c.Actor || s.deeds[end].actor != c.RemovedBy {
		s.T.Errorf("seed %d: the brief role %+v is made up", seed, c)
	}
}
