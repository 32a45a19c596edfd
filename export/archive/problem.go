package archive

import (
	"fmt"
	"strings"
)

// Problem is something that a run could not read.
type Problem struct {
	Part Part `json:"part"`
	// GroupID and GroupEmail are empty if the problem is not about one group.
	GroupID    string `json:"group_id"`
	GroupEmail string `json:"group_email"`
	Message    string `json:"message"`
}

// ProblemSummary gives one line for each cause, naming a few of the groups that it hit.
func (m *Manifest) ProblemSummary() []string {
	const named = 3
	var causes []Problem
	groups := map[Problem][]string{}
	for _, problem := range m.Problems {
		cause := Problem{Part: problem.Part, Message: problem.Message}
		if _, seen := groups[cause]; !seen {
			causes, groups[cause] = append(causes, cause), nil
		}
		if problem.GroupEmail != "" {
			groups[cause] = append(groups[cause], problem.GroupEmail)
		}
	}
	lines := []string{}
	for _, cause := range causes {
		subject, hit := string(cause.Part), groups[cause]
		if len(hit) > 0 {
			subject += " of " + strings.Join(hit[:min(named, len(hit))], ", ")
		}
		if len(hit) > named {
			subject += fmt.Sprintf(" and %d more", len(hit)-named)
		}
		lines = append(lines, subject+": "+cause.Message)
	}
	return lines
}
