package e2e

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/internal/effort"
	"github.com/groupsnap/groupsnap/schema"
)

var seeds = effort.Seeds(16, 40)

// perForty scales the least that forty histories must show to the number that are tried.
func perForty(count int) int { return count * *seeds / 40 }

// facts is a state of the tenant, flat: "group id|what" to its value.
type facts map[string]string

func factsOfTenant(groups []sandbox.Group) facts {
	f := facts{}
	for _, g := range groups {
		f[g.ID+"|email"], f[g.ID+"|setting"] = g.Email, strings.Trim(string(g.Settings["s"]), `"`)
		for _, m := range g.Members {
			f[g.ID+"|"+m.ID+"|role"], f[g.ID+"|"+m.ID+"|email"], f[g.ID+"|"+m.ID+"|status"] = m.Role, strings.ToLower(m.Email), m.Status
		}
	}
	return f
}

func factsOfSnapshot(t testing.TB, s *archive.Snapshot) facts {
	f := facts{}
	for _, g := range fixture.Rows[schema.Group](t, s) {
		f[g.GroupID+"|email"] = g.Email
	}
	for _, m := range fixture.Rows[schema.Member](t, s) {
		key := m.GroupID + "|" + m.MemberID
		f[key+"|role"], f[key+"|email"], f[key+"|status"] = m.Role, m.Email, m.Status
	}
	for _, setting := range fixture.Rows[schema.Setting](t, s) {
		if setting.Setting == "s" {
			f[setting.GroupID+"|setting"] = setting.Value
		}
	}
	return f
}

// effects says what a change claims: for each fact, the old and the new value.
func effects(c schema.Change) map[string][2]string {
	member := c.GroupID + "|" + c.MemberID + "|"
	switch c.Kind {
	case schema.GroupCreated:
		return map[string][2]string{c.GroupID + "|email": {"", c.GroupEmail}}
	case schema.GroupDeleted:
		return map[string][2]string{c.GroupID + "|email": {c.GroupEmail, ""}}
	case schema.SettingChanged:
		return map[string][2]string{c.GroupID + "|setting": {c.OldValue, c.NewValue}}
	case schema.MemberAdded:
		return map[string][2]string{member + "role": {"", c.NewValue}, member + "email": {"", c.MemberEmail}, member + "status": {"", c.MemberStatus}}
	case schema.MemberRemoved:
		return map[string][2]string{member + "role": {c.OldValue, ""}, member + "email": {c.MemberEmail, ""}, member + "status": {c.MemberStatus, ""}}
	case schema.MemberChanged:
		return map[string][2]string{member + c.Field: {c.OldValue, c.NewValue}}
	default:
		return map[string][2]string{c.GroupID + "|" + c.Field: {c.OldValue, c.NewValue}}
	}
}

func pick[T any](random *rand.Rand, list ...T) T { return list[random.IntN(len(list))] }

func mutate(random *rand.Rand, groups []sandbox.Group, serial int) []sandbox.Group {
	if len(groups) < 2 || random.IntN(8) == 0 {
		return append(groups, sandbox.Group{ID: fmt.Sprint("0g", serial), Email: fmt.Sprintf("g%d@example.com", serial),
			Members: fixture.Users(random.IntN(4)), Settings: map[string]json.RawMessage{"s": []byte(`"new"`)}})
	}
	i, someone := random.IntN(len(groups)), pick(random, fixture.Users(6)...)
	g := &groups[i]
	g.Members = slices.Clone(g.Members)
	m := slices.IndexFunc(g.Members, func(m sandbox.Member) bool { return m.ID == someone.ID })
	switch choice := random.IntN(14); {
	case choice == 0:
		return slices.Delete(groups, i, i+1)
	case choice == 1:
		g.Email = fmt.Sprintf("renamed%d@example.com", serial)
	case choice <= 3:
		g.Settings = map[string]json.RawMessage{"s": []byte(pick(random, `"a"`, `"b"`, `"c"`))}
	case m < 0:
		g.Members = append(g.Members, someone)
	case choice <= 8:
		g.Members = slices.Delete(g.Members, m, m+1)
	case choice <= 10:
		g.Members[m].Role = pick(random, "OWNER", "MANAGER", "MEMBER")
	case choice == 11:
		g.Members[m].Status = pick(random, "ACTIVE", "SUSPENDED")
	case choice == 12:
		g.Members[m].Email = fmt.Sprintf("moved%d@example.com", serial)
	default:
		g.Members[m].Email = strings.ToUpper(g.Members[m].Email)
		slices.Reverse(g.Members)
	}
	return groups
}

// randomLies gives a plausible wrong answer to the first call of some kind about each of a share of the
// groups. stale is the tenant as it was a run ago. hid notes the groups in which a lie may have hidden a change.
func randomLies(seed uint64, stale http.Handler, hid *sync.Map) cloudtest.Interceptor {
	var told sync.Map
	about := regexp.MustCompile(`0g\d+|[a-z]+\d+@`)
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		group := about.FindString(r.URL.Path) // empty for the listing
		random := rand.New(rand.NewPCG(seed, uint64(crc32.ChecksumIEEE([]byte(r.URL.Path)))))
		lie := pick(random, fixture.StaleAnswer(stale), fixture.StaleAnswer(stale), fixture.SwapsAMember, fixture.Failing(404, "notFound"), fixture.DropsFields, nil, nil, nil)
		// A wrong listing is a lie about every group, and two lies can agree.
		if _, all := told.Load(""); all || lie == nil || group == "" && random.IntN(2) == 0 {
			next.ServeHTTP(w, r)
		} else if _, again := told.LoadOrStore(group, true); again {
			next.ServeHTTP(w, r)
		} else if group == "" {
			hid.Store("listing", true)
			pick(random, fixture.StaleAnswer(stale), fixture.DropsFields)(w, r, next)
		} else {
			hid.Store(group, true)
			lie(w, r, next)
		}
	}
}

// randomFaults spoils a share of the paths, each in one way for the whole run.
func randomFaults(seed uint64) cloudtest.Interceptor {
	halve := fixture.Editing(func(body map[string]any) {
		for _, key := range []string{"groups", "members"} {
			if list, ok := body[key].([]any); ok {
				body[key] = list[:len(list)/2]
			}
		}
	})
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		choice := rand.New(rand.NewPCG(seed, uint64(crc32.ChecksumIEEE([]byte(r.URL.Path))))).IntN(12)
		switch {
		case choice <= 2:
			halve(w, r, next)
		case strings.HasSuffix(r.URL.Path, "/v1/groups") || choice > 5:
			next.ServeHTTP(w, r)
		default:
			[]cloudtest.Interceptor{fixture.Failing(403, "forbidden"), fixture.Failing(503, "backendError"), fixture.Answering(404, "<html>")}[choice-3](w, r, next)
		}
	}
}

func TestChangesAreTrueAndComplete(t *testing.T) {
	t.Parallel()
	var changes, problems, lies int
	for seed := range uint64(*seeds) {
		random := rand.New(rand.NewPCG(seed, 0))
		w := fixture.Company(t)
		var groups []sandbox.Group
		truth := map[time.Time]facts{}
		const runs = 9
		stale := sandbox.New(sandbox.Options{Groups: 1})
		liedAbout := map[time.Time]*sync.Map{}
		for run := range runs {
			for i := range 8 {
				groups = mutate(random, groups, run*8+i)
			}
			// A short listing that hides new groups only cannot be noticed, so a known one is always last.
			tenant := append(slices.Clone(groups), sandbox.Group{ID: "0z", Email: "z@example.com", Settings: map[string]json.RawMessage{"s": []byte(`"z"`)}})
			w.Tenant.Replace(tenant)
			w.Heal()
			w.Config.Collect = []archive.Part{archive.Members, archive.Settings}
			hid := &sync.Map{}
			if run > 0 && run < runs-1 {
				w.OnAll(pick(random, randomFaults(random.Uint64()), randomLies(random.Uint64(), stale, hid)))
				w.Config.Collect = w.Config.Collect[:pick(random, 0, 1, 2, 2, 2, 2)]
			}
			s := w.Export()
			truth[s.StartedAt], problems = factsOfTenant(tenant), problems+len(s.Problems)
			stale.Replace(tenant)
			liedAbout[s.StartedAt] = hid
			hid.Range(func(_, _ any) bool { lies++; return true })
			// A listing that lacks only new groups, and known ones that cannot be asked about, is not proven short.
			if slices.ContainsFunc(s.Problems, func(p archive.Problem) bool { return p.Part == archive.Groups && p.GroupID != "" }) {
				hid.Store("listing", true)
			}
		}
		snapshots := w.Verified()
		state, last := factsOfSnapshot(t, snapshots[0]), snapshots[runs-1]
		for _, c := range w.Changes() {
			if c.Field == "direct_members_count" {
				continue
			}
			changes++
			for key, claim := range effects(c) {
				// A lie that equals what was known raises no question, so it can make `since` too late.
				_, hidden := liedAbout[c.Since].Load(c.GroupID)
				_, unlisted := liedAbout[c.Since].Load("listing")
				liedAbout[c.Since].Range(func(group, _ any) bool {
					hidden = hidden || c.Kind == schema.SettingChanged && strings.HasSuffix(group.(string), "@")
					return true
				})
				heldSince := slices.ContainsFunc(snapshots[:c.Snapshot-1], func(s *archive.Snapshot) bool {
					return (hidden || unlisted || !s.StartedAt.Before(c.Since)) && truth[s.StartedAt][key] == claim[0]
				})
				if !heldSince || truth[c.SnapshotTime][key] != claim[1] || claim[0] == claim[1] {
					t.Errorf("seed %d: snapshot %d says that %s went %q after %v, which it did not", seed, c.Snapshot, key, claim, c.Since)
				}
				if state[key] != claim[0] && (state[key] != "" || c.Kind != schema.SettingChanged) {
					t.Errorf("seed %d: snapshot %d changes %s from %q, but the history had %q", seed, c.Snapshot, key, claim[0], state[key])
				}
				state[key] = claim[1]
			}
		}
		want := truth[last.StartedAt]
		expect.Equal(t, factsOfSnapshot(t, last), want)
		// A new group's first settings, and a deleted group's last, are no change.
		for key := range maps.Clone(state) {
			if id, isSetting := strings.CutSuffix(key, "|setting"); state[key] == "" || isSetting && state[id+"|email"] == "" {
				delete(state, key)
			}
		}
		maps.DeleteFunc(want, func(key, _ string) bool { return strings.HasSuffix(key, "|setting") && state[key] == "" })
		expect.Equal(t, state, want)
	}
	if t.Logf("%d changes, %d problems, %d lies", changes, problems, lies); changes < perForty(1000) || problems < perForty(200) || lies < perForty(200) {
		t.Error("the histories are too tame to show anything")
	}
}
