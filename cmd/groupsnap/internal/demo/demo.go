// Package demo runs real exports over some weeks in the life of the sandbox's tenant.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

// marker shows that a folder is the demo's, and so may be replaced.
const marker = ".groupsnap-demo"

// Run replaces the demo's archive in dir with a weekly snapshot for some weeks up to the day before today.
// It returns the lines of a message that one of them would have sent.
func Run(ctx context.Context, dir string, today time.Time) (message []string, err error) {
	if err := reset(dir); err != nil {
		return nil, err
	}
	start := FirstDay(today)
	// The clock is moved to each moment of the story, and runs on from there.
	var offset atomic.Int64
	now := func() time.Time { return time.Now().Add(time.Duration(offset.Load())) }
	travel := func(days, hours int) {
		moment := start.AddDate(0, 0, days).Add(time.Duration(hours) * time.Hour)
		offset.Store(int64(time.Until(moment)))
	}
	travel(0, 0)
	tenant := sandbox.New(sandbox.Options{Now: now})
	server := httptest.NewServer(tenant)
	defer server.Close()

	config := export.DefaultConfig()
	config.Archive = dir
	config.APIEndpoint = server.URL
	config.Customer = sandbox.Customer
	config.Now = now
	config.IAMScope = sandbox.IAMScope
	config.Collect = []archive.Part{
		archive.Members, archive.Settings, archive.Domains, archive.Activity,
		archive.Users, archive.Labels, archive.Roles, archive.IAM,
	}
	config.Policy = filepath.Join(dir, "policy.yaml")
	expires := start.AddDate(1, 0, 0).Format(time.DateOnly)
	if err := os.WriteFile(config.Policy, fmt.Appendf(nil, policy, expires), 0o600); err != nil {
		return nil, err
	}
	if err := writeFiles(dir, start); err != nil {
		return nil, err
	}
	in := openInbox()
	defer in.Close()
	config.Notify = in.URL
	edits := story
	for week := 0; week <= weeks; week++ {
		for len(edits) > 0 && edits[0].day < week*7 {
			e := edits[0]
			edits = edits[1:]
			travel(e.day, e.hour)
			if err := tenant.Do(e.actor, e.method, e.path, e.body); err != nil {
				return nil, err
			}
		}
		travel(week*7, 2)
		if _, err := export.Run(ctx, config); err != nil {
			return nil, err
		}
	}
	return in.message(), writeReturned(ctx, dir)
}

// FirstDay is the start of the day of the first snapshot, from which the story counts its days.
func FirstDay(today time.Time) time.Time {
	return today.UTC().Truncate(24*time.Hour).AddDate(0, 0, -(LastDay + 1))
}

// reset deletes only the snapshots of an earlier demo, and refuses any other folder that is in use.
func reset(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w. Choose another folder with --dir", err)
	}
	if _, err := os.Stat(filepath.Join(dir, marker)); err != nil && len(entries) > 0 {
		return fmt.Errorf("%s holds files that the demo did not make. Choose another folder with --dir", dir)
	}
	for _, folder := range []string{"manifests", "snapshots", "state"} {
		if err := os.RemoveAll(filepath.Join(dir, folder)); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, marker), nil, 0o600)
}
