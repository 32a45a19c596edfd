package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/groupsnap/groupsnap/export/archive"
)

const (
	// mostLines is how many problems get lines to paste. More than that have a common cause.
	mostLines    = 50
	suggestedFor = 90 * 24 * time.Hour
)

// acceptance is one entry of accepted_problems.
type acceptance struct {
	group   name
	part    archive.Part
	reason  string
	expires time.Time // the first instant at which it no longer holds
}

func (r *nodeReader) acceptance(node *yaml.Node) acceptance {
	needed := []string{"group", "part", "reason", "expires"}
	keys := r.mapping(node, "key", needed...)
	for _, key := range needed {
		if isNull(keys[key]) {
			r.fail(node, "the accepted problem has no %s. Each needs a group, a part, a reason and expires", key)
			return acceptance{}
		}
	}
	part := r.oneOf(keys["part"], "part", "groups", "members", "settings", "domains", "activity", "users", "labels",
		"roles", "iam")
	return acceptance{
		group:   r.addressPattern(keys["group"]),
		part:    archive.Part(part),
		reason:  r.text(keys["reason"]),
		expires: r.endOfDay(keys["expires"]),
	}
}

// Accept gives each of a manifest's problems the reason, if any, for which the policy accepts it at that time.
func (p *Policy) Accept(m *archive.Manifest) {
	for i, problem := range m.Problems {
		for _, a := range p.accepted {
			if p.accepts(a, problem, m.StartedAt) {
				m.Problems[i].Accepted = a.reason
				break
			}
		}
	}
}

func (p *Policy) accepts(a acceptance, problem archive.Problem, at time.Time) bool {
	return a.part == problem.Part && at.Before(a.expires) && p.means(a.group, problem.GroupID, problem.GroupEmail)
}

// LinesToAccept returns the policy's lines that would accept a manifest's other problems, or "" if it has none.
func LinesToAccept(m *archive.Manifest) string {
	var entries []string
	for _, problem := range m.Problems {
		group := cmp.Or(problem.GroupEmail, "*")
		if !addressShape.MatchString(group) || strings.Contains(problem.GroupEmail, "*") {
			group = problem.GroupID
		}
		entry := fmt.Sprintf("  - group: %q\n    part: %s\n    reason: Known, and cannot be mended for now\n    expires: %s\n",
			group, problem.Part, m.StartedAt.Add(suggestedFor).Format(time.DateOnly))
		if problem.Accepted == "" && len(entries) < mostLines && !slices.Contains(entries, entry) {
			entries = append(entries, entry)
		}
	}
	if len(entries) == 0 {
		return ""
	}
	return "accepted_problems:\n" + strings.Join(entries, "")
}
