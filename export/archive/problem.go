package archive

import (
	"fmt"
	"slices"
	"strings"
)

// Problem is something that a run could not read.
type Problem struct {
	Part Part `json:"part"`
	// GroupID and GroupEmail are empty if the problem is not about one group.
	GroupID    string `json:"group_id"`
	GroupEmail string `json:"group_email"`
	Message    string `json:"message"`
	// Accepted is the policy's reason for accepting the problem, or empty.
	Accepted string `json:"accepted,omitempty"`
}

// ProblemSummary gives one line for each cause, naming a few of the groups that it hit.
func (m *Manifest) ProblemSummary() []string {
	const named = 3
	var causes []Problem
	groups := map[Problem][]string{}
	for _, problem := range m.Problems {
		cause := Problem{Part: problem.Part, Message: problem.Message, Accepted: problem.Accepted}
		if _, seen := groups[cause]; !seen {
			causes = append(causes, cause)
			groups[cause] = nil
		}
		if problem.GroupEmail != "" {
			groups[cause] = append(groups[cause], problem.GroupEmail)
		}
	}
	lines := []string{}
	for _, cause := range causes {
		subject := string(cause.Part)
		hit := groups[cause]
		if len(hit) > 0 {
			subject += " of " + strings.Join(hit[:min(named, len(hit))], ", ")
		}
		if len(hit) > named {
			subject += fmt.Sprintf(" and %d more", len(hit)-named)
		}
		if cause.Accepted != "" {
			subject += " (accepted: " + cause.Accepted + ")"
		}
		lines = append(lines, subject+": "+cause.Message)
	}
	return lines
}

func (m *Manifest) problemsAccepted() bool {
	return !m.Complete() && !slices.ContainsFunc(m.Problems, func(p Problem) bool { return p.Accepted == "" })
}
