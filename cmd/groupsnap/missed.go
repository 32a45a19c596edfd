package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"al.essio.dev/pkg/shellescape"
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// accessCommand writes the access command that asks by the clock what cmd asked of snapshots.
func accessCommand(cmd *cobra.Command, during string) string {
	words := []string{"groupsnap", "access"}
	for _, name := range []string{"group", "member", "archive"} {
		if cmd.Flags().Changed(name) {
			words = append(words, "--"+name, cmd.Flags().Lookup(name).Value.String())
		}
	}
	return shellescape.QuoteCommand(append(words, "--during", during))
}

// suggestAccess adds to the error for a time before the first snapshot, if the stored log can speak of it.
func suggestAccess(ctx context.Context, cmd *cobra.Command, h *history.History, ref history.Ref, err error) error {
	if !errors.Is(err, history.ErrTooEarly) {
		return err
	}
	if latest, _ := h.At(ctx, history.Ref{}); latest == nil || len(latest.ActivityReadTo) == 0 {
		return err
	}
	return fmt.Errorf("%w. The audit log may reach back to then: %s", err, accessCommand(cmd, ref.String()))
}

// knowsOfLater reports whether something that cmd asks about changed between a snapshot and the time that named it.
func knowsOfLater(
	ctx context.Context, cmd *cobra.Command, h *history.History, s *archive.Snapshot, ref history.Ref,
) (bool, error) {
	missed, err := h.Missed(ctx, s, ref)
	if err != nil { // a damaged later snapshot must not keep this one from answering
		note(cmd, "Cannot tell what changed after snapshot %d: %s", s.Number, err)
	}
	if len(missed) == 0 {
		return false, nil
	}
	flag := func(name string) string {
		if f := cmd.Flags().Lookup(name); f != nil {
			return strings.ToLower(strings.TrimSpace(f.Value.String()))
		}
		return ""
	}
	nested, member := flag("effective") == "true", flag("member")
	var groups map[string]bool
	if flag("group") != "" {
		if groups, err = keysOfGroup(ctx, h, s, flag("group"), nested); err != nil {
			return false, err
		}
	}
	return slices.ContainsFunc(missed, func(c schema.Change) bool {
		isMember := member == "" || member == c.MemberEmail || strings.EqualFold(member, c.MemberID) ||
			nested && c.MemberType != "" && c.MemberType != schema.TypeUser
		return isMember && (groups == nil || groups[c.GroupID] || groups[c.GroupEmail]) &&
			(cmd.Name() != "members" || strings.HasPrefix(string(c.Kind), "member_"))
	}), nil
}

// keysOfGroup gives the ids and addresses of a group and, if asked, of those nested in it.
func keysOfGroup(
	ctx context.Context, h *history.History, s *archive.Snapshot, key string, nested bool,
) (map[string]bool, error) {
	ids, err := h.GroupIDs(ctx, key)
	if err != nil {
		return nil, err
	}
	groups, err := archive.ReadAll[schema.Group](ctx, s)
	if err != nil {
		return nil, err
	}
	keys := map[string]bool{key: true}
	for _, id := range ids {
		keys[id] = true
	}
	if nested {
		nesting, err := audit.LoadNesting(ctx, s, groups)
		if err != nil {
			return nil, err
		}
		for _, id := range ids {
			for inner := range nesting.Members(id) {
				keys[inner.Key()] = true
			}
		}
	}
	for _, g := range groups {
		keys[g.Email] = keys[g.Email] || keys[g.GroupID]
	}
	return keys, nil
}
