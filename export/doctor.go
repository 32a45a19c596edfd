package export

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/capture"
	"github.com/groupsnap/groupsnap/export/internal/draft"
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
	steps := d.steps(config)
	return func(yield func(Check) bool) {
		for i, step := range steps {
			if !step.wanted {
				continue
			}
			check := d.try(ctx, step)
			// Wrong settings could send the other checks to the wrong place.
			hasWrongSettings := i == 0 && check.Status != CheckPassed
			if !yield(check) || hasWrongSettings {
				return
			}
		}
	}
}

// doctorStep is a check that is yet to be tried. Its error is nil for a pass, and a skipError for a skip.
type doctorStep struct {
	name   string
	wanted bool
	try    func(context.Context) error
}

// steps lists the checks in order, the settings first. config is as the caller gave it.
func (d *doctor) steps(config Config) (steps []doctorStep) {
	add := func(name string, wanted bool, try func(context.Context) error) {
		steps = append(steps, doctorStep{name: name, wanted: wanted, try: try})
	}
	add("settings", true, func(context.Context) error { return config.Validate() })
	add("policy", d.Policy != "", d.checkPolicy)
	add("credentials", d.signsIn(), d.checkCredentials)
	add("customer id and groups", true, d.checkGroups)
	for _, part := range capture.Parts() {
		add(part.Check, slices.Contains(d.Collect, part.Name), d.checkPart(part))
	}
	hasMembers := slices.Contains(d.Collect, archive.Members)
	add("member count", hasMembers, d.checkCount)
	add("members.get", hasMembers, d.checkMemberGet)
	add("archive", true, d.checkArchive)
	add("sensitive groups", d.watches(), d.checkWatch)
	add("separation of duties", d.separatesDuties(), d.checkDuties)
	add("bigquery", d.BigQuery != "", d.checkBigQuery)
	add("views", d.BigQuery != "", d.checkViews)
	add("dashboard", d.Dashboard != "", d.checkDashboard)
	add("test message", d.Notify != "", d.sendTestMessage)
	return steps
}

func (d *doctor) try(ctx context.Context, step doctorStep) Check {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	d.seen = ""
	err := step.try(ctx)
	_, skipped := errors.AsType[skipError](err)
	switch {
	case skipped:
		return Check{Name: step.name, Status: CheckSkipped, Detail: err.Error()}
	case err != nil:
		return Check{Name: step.name, Status: CheckFailed, Detail: err.Error()}
	}
	return Check{Name: step.name, Status: CheckPassed, Detail: d.seen}
}

type doctor struct {
	Config
	life    context.Context // outlasts one check, for the credentials
	client  *workspace.Client
	refused bool           // the credentials failed, so the checks that need them are skipped
	groups  []schema.Group // the first page, once checkGroups has run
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
