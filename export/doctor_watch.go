package export

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/watch"
	"github.com/groupsnap/groupsnap/schema"
)

// checkPolicy reads the policy, and remarks on the lines that applied to nothing in the last snapshot.
func (d *doctor) checkPolicy(ctx context.Context) error {
	policy, err := audit.ReadPolicy(d.Policy)
	if err != nil {
		return err
	}
	err = d.withHead(ctx, func(_ *draft.Target, head *archive.Snapshot) error {
		if head == nil {
			d.seen = "exceptions, accepted problems and trusted domains are checked once there is a snapshot"
			return nil
		}
		remarks, err := watch.Remarks(ctx, policy, head)
		if len(remarks) > 0 {
			d.seen = fmt.Sprintf("in snapshot %d, %s", head.Number, strings.Join(remarks, "; "))
		}
		return err
	})
	if err != nil {
		return skipError("it is well formed, but the archive cannot say whether each line is used: " + err.Error())
	}
	return nil
}

// withHead passes on the archive and its last snapshot, which may be nil.
func (d *doctor) withHead(ctx context.Context, use func(*draft.Target, *archive.Snapshot) error) error {
	a, err := draft.Open(ctx, d.Archive)
	if err != nil {
		return err
	}
	defer a.Close()
	head, err := a.Latest(ctx)
	if err != nil {
		return err
	}
	return use(a, head)
}

func (d *doctor) watches() bool {
	policy, err := audit.ReadPolicy(d.Policy)
	return err == nil && (len(policy.SensitiveGroups()) > 0 || policy.HasSensitiveRoles())
}

// checkWatch passes only if each sensitive line matches, and each watched group can be read.
func (d *doctor) checkWatch(ctx context.Context) error {
	policy, err := audit.ReadPolicy(d.Policy)
	if err != nil {
		return err
	}
	if err := d.connect(); err != nil {
		return err
	}
	var holdings []watch.Holding
	if policy.HasSensitiveRoles() {
		holdings, err = d.readHoldings(ctx)
		if err != nil {
			return err
		}
	}
	return d.withHead(ctx, func(a *draft.Target, head *archive.Snapshot) error {
		w := &watch.Watch{Policy: policy, Collect: d.Collect, Archive: a}
		survey, err := w.Survey(ctx, d.client, head, d.Domain, holdings)
		if err != nil {
			return err
		}
		return d.judgeSurvey(survey)
	})
}

func (d *doctor) judgeSurvey(s *watch.Survey) error {
	total := s.Sensitive + s.Nested
	d.seen = fmt.Sprintf("%d watched: %d sensitive, and %d nested in those", total, s.Sensitive, s.Nested)
	if len(s.Unread) > 0 {
		d.seen += ". Cannot read " + strings.Join(s.Unread, "; ")
	}
	switch {
	case len(s.Unmatched) > 0:
		return errors.New(strings.Join(s.Unmatched, "; ") + ". Check the spelling, and that --collect has roles or iam " +
			"for a role. " + d.seen)
	case len(s.Unread) >= total:
		return errors.New(d.seen)
	case len(s.Unread) > 0:
		return skipError(d.seen)
	}
	return nil
}

func (d *doctor) readHoldings(ctx context.Context) (holdings []watch.Holding, err error) {
	add := func(holder string, grant schema.Grant) {
		if holder != "" {
			holdings = append(holdings, watch.Holding{Holder: holder, Role: grant.Role})
		}
	}
	if slices.Contains(d.Collect, archive.Roles) {
		google, err := d.client.For(d.life, apiOf(archive.Roles))
		if err != nil {
			return nil, err
		}
		names, err := google.RoleNames(ctx)
		if err == nil {
			err = google.RoleAssignments(ctx, names, "", add)
		}
		if err != nil {
			return nil, err
		}
	}
	if !slices.Contains(d.Collect, archive.IAM) {
		return holdings, nil
	}
	google, err := d.client.For(d.life, apiOf(archive.IAM))
	if err == nil {
		err = google.Bindings(ctx, d.IAMScope, "", add)
	}
	return holdings, err
}
