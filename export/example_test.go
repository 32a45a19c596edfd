package export_test

import (
	"context"
	"fmt"
	"net/http/httptest"
	"os"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// Two snapshots of the sandbox's tenant, and the change between them.
func ExampleRun() {
	ctx := context.Background()
	tenant := sandbox.New(sandbox.Options{})
	server := httptest.NewServer(tenant)
	defer server.Close()

	config := export.DefaultConfig()
	config.APIEndpoint = server.URL // leave it out to read Google
	config.Archive, _ = os.MkdirTemp("", "groupsnap")
	defer os.RemoveAll(config.Archive)

	_, err := export.Run(ctx, config)
	check(err)
	check(tenant.Do("admin@example.com", "POST", "/admin/directory/v1/groups/finance@example.com/members", `{"email":"guest@partner.example"}`))
	result, err := export.Run(ctx, config)
	check(err)

	history, err := archive.Open(ctx, config.Archive)
	check(err)
	defer history.Close()
	snapshot, err := history.Snapshot(ctx, result.Snapshot.Snapshot)
	check(err)
	for change, err := range archive.Rows[schema.Change](ctx, snapshot) {
		check(err)
		fmt.Println(change.Snapshot, change.Kind, change.GroupEmail, change.MemberEmail)
	}
	// Output: 2 member_added finance@example.com guest@partner.example
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
