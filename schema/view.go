package schema

import (
	"embed"
	"fmt"
	"os"
	"strings"
)

//go:embed views/*.sql panels/*.sql
var queryFiles embed.FS

// View is a BigQuery view over the tables. No view reads another.
type View struct {
	Name        string
	Description string
	Query       string
}

// Views returns the views for a dataset, given as project.dataset.
//
// newest gives, by table, the last wholly loaded snapshot that has the table. The
// views of the current state name it outright, because BigQuery would scan every
// partition to evaluate a subquery.
func Views(dataset string, newest map[string]Stamp) []View {
	fill := func(placeholder string) string {
		table, isPin := strings.CutPrefix(placeholder, "newest_")
		if !isPin {
			return dataset
		}
		stamp := newest[table]
		return fmt.Sprintf("snapshot_time = TIMESTAMP '%s' AND snapshot = %d",
			stamp.SnapshotTime.UTC().Format("2006-01-02 15:04:05.000000+00"), stamp.Snapshot)
	}
	return readQueries("views", fill)
}

// Panels returns the dashboard's queries for a dataset. They read the views, and are not stored in BigQuery.
func Panels(dataset string) []View {
	return readQueries("panels", func(string) string { return dataset })
}

func readQueries(dir string, fill func(placeholder string) string) []View {
	// The files are embedded, so reading them cannot fail.
	files, _ := queryFiles.ReadDir(dir)
	views := make([]View, len(files))
	for i, file := range files {
		content, _ := queryFiles.ReadFile(dir + "/" + file.Name())
		comment, query, _ := strings.Cut(string(content), "\n")
		views[i] = View{
			Name:        strings.TrimSuffix(file.Name(), ".sql"),
			Description: strings.TrimSpace(strings.TrimPrefix(comment, "--")),
			Query:       strings.TrimSpace(os.Expand(query, fill)),
		}
	}
	return views
}
