// Package watch tells, in a few calls, whether a sensitive group differs from the last snapshot.
// It records no change: a difference only prompts a snapshot, which decides by its own rules.
package watch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/schema"
)

// List is the groups to look at, as one snapshot has them. It is stored beside the
// snapshot, so that a look need not read that, and can be worked out from it again.
type List struct {
	Groups []*Watched `json:"groups"`
	// Absent holds the policy's exact addresses and ids that no group has.
	Absent []string `json:"absent"`
	// Prompt is the difference that prompted the snapshot, if one did.
	Prompt *Difference `json:"prompt"`
}

// Watched is a sensitive group, or one that is nested in it.
type Watched struct {
	Group     schema.Group `json:"group"`
	Sensitive bool         `json:"sensitive"`
	Members   digest       `json:"members"`
	Settings  digest       `json:"settings"`
}

// digest sums up rows in any order. Rows with the same digest need no closer look.
type digest uint64

func (d *digest) add(fields ...string) {
	sum := sha256.Sum256([]byte(strings.Join(fields, "\x00")))
	*d += digest(binary.BigEndian.Uint64(sum[:]))
}

func (d *digest) addMember(m *schema.Member) { d.add(m.MemberID, m.Email, m.Role, m.Status) }

func (d *digest) addSetting(s *schema.Setting) {
	if s.CarriedFrom == nil && !schema.RepeatsGroup(s.Setting) {
		d.add(s.Setting, s.Value)
	}
}

func fileOf(s *archive.Snapshot, policy *audit.Policy) string {
	sum := sha256.Sum256([]byte(s.SHA256 + policy.SHA256()))
	return fmt.Sprintf("state/watched/%06d-%x.json", s.Number, sum[:8])
}

// Save stores a snapshot's list. prompt is nil unless a look prompted the snapshot.
func Save(ctx context.Context, files store.Store, s *archive.Snapshot, policy *audit.Policy, prompt *Difference) error {
	list, err := extract(ctx, s, policy)
	if err != nil {
		return err
	}
	list.Prompt = prompt
	content, err := json.Marshal(list)
	if err == nil {
		_, err = store.Put(ctx, files, fileOf(s, policy), bytes.NewReader(content))
	}
	return err
}

// Load reads a snapshot's list, or works it out if none was stored for this policy.
func Load(ctx context.Context, files store.Store, s *archive.Snapshot, policy *audit.Policy) (*List, error) {
	content, err := store.ReadSmall(ctx, files, fileOf(s, policy))
	if list := new(List); err == nil && json.Unmarshal(content, list) == nil && !slices.Contains(list.Groups, nil) {
		return list, nil
	}
	return extract(ctx, s, policy)
}

func isSensitive(policy *audit.Policy, g *schema.Group) bool {
	return policy.IsSensitive(schema.Change{GroupID: g.GroupID, GroupEmail: g.Email})
}

func extract(ctx context.Context, s *archive.Snapshot, policy *audit.Policy) (*List, error) {
	policy, err := policy.WithHolders(ctx, s)
	if err != nil {
		return nil, err
	}
	watched, absent, err := choose(ctx, s, policy)
	if err != nil {
		return nil, err
	}
	ids := slices.Sorted(maps.Keys(watched))
	list := &List{Absent: absent}
	if len(ids) == 0 {
		return list, nil
	}
	for _, id := range ids {
		list.Groups = append(list.Groups, watched[id])
	}
	return list, errors.Join(
		eachRow(ctx, s, ids, func(m *schema.Member) {
			if w := watched[m.GroupID]; w != nil {
				w.Members.addMember(m)
			}
		}),
		eachRow(ctx, s, ids, func(setting *schema.Setting) {
			if w := watched[setting.GroupID]; w != nil {
				w.Settings.addSetting(setting)
			}
		}))
}

// choose finds the sensitive groups and those nested in them, by id.
func choose(
	ctx context.Context, s *archive.Snapshot, policy *audit.Policy,
) (watched map[string]*Watched, absent []string, err error) {
	graph, groups, err := nesting.Read(ctx, s)
	if err != nil {
		return nil, nil, err
	}
	absent = slices.DeleteFunc(policy.SensitiveGroups(), func(entry string) bool {
		return strings.Contains(entry, "*") || graph.Find(entry) != nil
	})
	var sensitive []string
	for i := range groups {
		if isSensitive(policy, &groups[i]) {
			sensitive = append(sensitive, groups[i].GroupID)
		}
	}
	watched = map[string]*Watched{}
	for id := range graph.Below(sensitive...) {
		group := graph.Find(id)
		watched[id] = &Watched{Group: *group, Sensitive: isSensitive(policy, group)}
	}
	return watched, absent, nil
}

// eachRow visits at least the rows of the groups with these ids.
func eachRow[T schema.Member | schema.Setting](
	ctx context.Context, s *archive.Snapshot, ids []string, visit func(*T),
) error {
	for row, err := range archive.Rows[T](ctx, s, ids...) {
		if err != nil {
			return err
		}
		visit(&row)
	}
	return nil
}
