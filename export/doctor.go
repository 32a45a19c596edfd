package export

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/capture"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// checkTimeout lets a check use up its retries, so that it ends with Google's answer.
const checkTimeout = 100 * time.Second

// CheckStatus is how a check went.
type CheckStatus string

// The ways in which a check can go.
const (
	CheckPassed  CheckStatus = "pass"
	CheckFailed  CheckStatus = "fail"
	CheckSkipped CheckStatus = "skip" // it could not be tried
)

// Check is the result of trying one thing that a run needs.
type Check struct {
	Name   string
	Status CheckStatus
	Detail string // for a failure, the cause and the fix; else anything that the check learnt
}

// skipError says why a check could not be tried.
type skipError string

func (e skipError) Error() string { return string(e) }

// Doctor tries each thing that a run with this config needs. It leaves nothing behind.
func Doctor(ctx context.Context, config Config) iter.Seq[Check] {
	d := &doctor{Config: config.normalised(), life: ctx}
	type step struct {
		name   string
		wanted bool
		try    func(context.Context) error
	}
	steps := []step{
		{"settings", true, func(context.Context) error { return config.Validate() }},
		{"policy", d.Policy != "", d.checkPolicy},
		{"credentials", d.signsIn(), d.checkCredentials},
		{"customer id and groups", true, d.checkGroups},
	}
	for _, part := range capture.Parts() {
		steps = append(steps, step{part.Check, slices.Contains(d.Collect, part.Name), d.checkPart(part)})
	}
	members := slices.Contains(d.Collect, archive.Members)
	steps = append(steps, step{"member count", members, d.checkCount}, step{"members.get", members, d.checkMemberGet})
	steps = append(steps, step{"archive", true, d.checkArchive}, step{"sensitive groups", d.watches(), d.checkWatch},
		step{"separation of duties", d.separatesDuties(), d.checkDuties},
		step{"bigquery", d.BigQuery != "", d.checkBigQuery},
		step{"views", d.BigQuery != "", d.checkViews}, step{"dashboard", d.Dashboard != "", d.checkDashboard},
		step{"test message", d.Notify != "", d.sendTestMessage})
	return func(yield func(Check) bool) {
		for i, step := range steps {
			if !step.wanted {
				continue
			}
			stepCtx, cancel := context.WithTimeout(ctx, checkTimeout)
			d.seen = ""
			err := step.try(stepCtx)
			cancel()
			check := Check{Name: step.name, Status: CheckPassed, Detail: d.seen}
			if _, skipped := errors.AsType[skipError](err); skipped {
				check.Status = CheckSkipped
				check.Detail = err.Error()
			} else if err != nil {
				check.Status = CheckFailed
				check.Detail = err.Error()
			}
			// Wrong settings could send the other checks to the wrong place.
			if !yield(check) || i == 0 && err != nil {
				return
			}
		}
	}
}

type doctor struct {
	Config
	life    context.Context // outlasts one check, for the credentials
	client  *workspace.Client
	refused bool
	groups  []schema.Group
	sample  *sampleGroup
	seen    string // what the check under way has learnt, if it passes
}

func (d *doctor) signsIn() bool { return d.workspaceOptions().SignsIn() }

func (d *doctor) connect() (err error) {
	if d.refused {
		return skipError("it needs the credentials")
	}
	if d.client == nil {
		d.client, err = workspace.New(d.life, d.workspaceOptions())
		d.refused = err != nil
	}
	return err
}

func (d *doctor) checkCredentials(context.Context) error {
	if err := d.connect(); err != nil {
		return err
	}
	err := d.client.ProbeToken()
	d.refused = err != nil
	return err
}

func (d *doctor) checkGroups(ctx context.Context) (err error) {
	if err := d.connect(); err != nil {
		return err
	}
	d.groups, err = d.client.ProbeGroups(ctx)
	return err
}

func (d *doctor) checkPart(part capture.Part) func(context.Context) error {
	return func(ctx context.Context) error {
		if err := d.connect(); err != nil {
			return err
		}
		client, err := d.client.For(d.life, part.API)
		if err != nil {
			return err
		}
		if d.signsIn() && d.Subject == "" && part.Name != archive.IAM {
			d.seen = "it works with an admin role, and no delegation"
		}
		if part.Name == archive.Roles && d.Subject != "" && slices.Contains(d.Collect, archive.Settings) {
			d.seen = "if this needs a super admin as --subject, that admin also gets the settings scope, which can change groups"
		}
		if part.Probe != nil {
			return part.Probe(ctx, client, capture.ProbeOptions{Now: d.now(), Customer: d.Customer, IAMScope: d.IAMScope})
		}
		// One of a few groups will do, since a single one may have a fault of its own.
		err = skipError("it needs a group to try")
		for _, group := range d.groups[:min(3, len(d.groups))] {
			err = part.ProbeGroup(client, ctx, group)
			if err == nil || workspace.HitsEveryGroup(err) {
				break
			}
		}
		return err
	}
}

func (d *doctor) checkArchive(ctx context.Context) error {
	a, err := draft.Open(ctx, d.Archive)
	if err != nil {
		return err
	}
	defer a.Close()
	if err := a.CheckAccess(ctx); err != nil {
		return err
	}
	head, err := a.Latest(ctx)
	if err != nil {
		return err
	}
	return d.checkScope(head)
}

func (d *doctor) checkBigQuery(ctx context.Context) error {
	w, err := warehouse.Open(ctx, d.BigQuery, d.BigQueryLocation)
	if err != nil {
		return err
	}
	defer w.Close()
	exists, err := w.CheckAccess(ctx)
	if err == nil && !exists {
		return skipError(fmt.Sprintf("%s does not exist yet. The first run creates it in %s, "+
			"if the account has roles/bigquery.user on the project",
			d.BigQuery, d.BigQueryLocation))
	}
	return err
}
