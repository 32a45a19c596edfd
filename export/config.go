package export

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/capture"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/internal/reports"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
)

// Config is the settings of a run. Start from DefaultConfig.
// docs/configuration.md describes the fields that are also flags.
type Config struct {
	Archive          string // a folder, or gs://bucket/prefix
	BigQuery         string // project.dataset, or empty for none
	BigQueryLocation string
	Dashboard        string // a folder or gs://bucket/prefix for the dashboard's page, or empty for none

	Customer, Domain        string
	ServiceAccount, Subject string
	APIEndpoint             string

	Collect         []archive.Part
	IAMScope        string // where the part iam looks: organizations/N, folders/N or projects/ID
	InternalDomains []string
	Policy          string // path of the policy file

	Rate    int           // calls a minute to each API
	Timeout time.Duration // 0 for none

	// IfChanged takes a snapshot only if one of the policy's sensitive groups differs from the last.
	IfChanged    bool
	Notify       string // a webhook's URL, which is a secret
	NotifyFormat string // slack, chat or json; empty to go by the URL's host
	Reports      string // monthly, quarterly, or empty for none

	// ScheduledFor, if set, names a slot that gets one snapshot however often Run is called.
	ScheduledFor time.Time
	// Logger, Progress and Now are optional.
	Logger   *slog.Logger
	Progress func(groupsDone, groupsTotal int)
	Now      func() time.Time
}

// DefaultConfig returns the settings that apply where none are given.
func DefaultConfig() Config {
	return Config{
		Archive: "./groupsnap-archive", BigQueryLocation: "US", Customer: workspace.MyCustomer,
		Collect: []archive.Part{archive.Members}, Rate: 2400,
		Timeout: 28 * time.Minute, // Cloud Scheduler waits 30
	}
}

// ConfigError means that a setting is wrong. Nothing was read or written.
type ConfigError struct{ Message string }

func (e *ConfigError) Error() string { return e.Message }

func badSetting(name, value, fix string) error {
	return &ConfigError{fmt.Sprintf("--%s (%s) cannot be %q. %s", name, Variable(name), value, fix)}
}

var (
	iamScopeShape = regexp.MustCompile(`^((organizations|folders)/\d+|projects/[a-z0-9][a-z0-9.:-]*)$`)
	customerShape = regexp.MustCompile(`^\w+$`)
	domainShape   = regexp.MustCompile(`^[\pL\pN_-]+(\.[\pL\pN_-]+)+$`)
	addressShape  = regexp.MustCompile(`^[^@\s/]+@[^@\s/]+$`)
	bucketShape   = regexp.MustCompile(`^gs://[a-z0-9][a-z0-9._-]*(/.*)?$`)
	schemeShape   = regexp.MustCompile(`^\w\w+:/`)
)

// Validate returns a *ConfigError for the first setting that is wrong.
func (c Config) Validate() error {
	c = c.normalised()
	_, _, isDataset := warehouse.SplitName(c.BigQuery)
	switch {
	case !isLocation(c.Archive):
		return badSetting("archive", c.Archive, "Give a folder, or gs://bucket/prefix")
	case c.BigQuery != "" && !isDataset:
		return badSetting("bigquery", c.BigQuery, "Write project.dataset, such as my-project.groupsnap")
	case c.Dashboard != "" && !isLocation(c.Dashboard):
		return badSetting("dashboard", c.Dashboard, "Give a folder, or gs://bucket/prefix")
	case c.Dashboard != "" && c.BigQuery == "":
		return &ConfigError{"--dashboard is drawn from BigQuery. Add --bigquery project.dataset"}
	case !customerShape.MatchString(c.Customer):
		return badSetting("customer", c.Customer,
			"Give the id from Admin console > Account > Account settings, such as C01abc234")
	case c.Domain != "" && !domainShape.MatchString(c.Domain):
		return badSetting("domain", c.Domain, "Give one domain, such as example.com")
	case c.ServiceAccount != "" && !addressShape.MatchString(c.ServiceAccount):
		return badSetting("service-account", c.ServiceAccount,
			"Give the account's address; a key file goes in GOOGLE_APPLICATION_CREDENTIALS")
	case c.Subject != "" && !addressShape.MatchString(c.Subject):
		return badSetting("subject", c.Subject, "Give the address of an admin")
	case c.APIEndpoint != "" && !isSafeEndpoint(c.APIEndpoint):
		return badSetting("api-endpoint", c.APIEndpoint,
			"Give an https:// URL, or an http:// one on this machine such as http://127.0.0.1:8900")
	case (c.IAMScope != "" || slices.Contains(c.Collect, archive.IAM)) && !iamScopeShape.MatchString(c.IAMScope):
		return badSetting("iam-scope", c.IAMScope, "To collect iam, give organizations/NUMBER, folders/NUMBER or projects/ID")
	case !slices.Contains([]string{"", notify.Slack, notify.Chat, notify.JSON}, c.NotifyFormat):
		// The value is left out, since it may be the URL, given in the wrong place.
		return &ConfigError{"--notify-format (" + Variable("notify-format") + ") takes slack, chat or json"}
	case c.Reports != "" && !reports.IsKind(c.Reports):
		return badSetting("reports", c.Reports, "Give monthly or quarterly")
	case c.Rate < 1:
		return badSetting("rate", fmt.Sprint(c.Rate), "Give the calls a minute, such as 2400")
	case c.Timeout < 0:
		return badSetting("timeout", c.Timeout.String(), "Give a duration such as 28m, or 0 for none")
	}
	for _, domain := range c.InternalDomains {
		if !domainShape.MatchString(domain) {
			return badSetting("internal-domain", domain, "Give domains, such as example.com,example.org")
		}
	}
	for _, part := range c.Collect {
		if partIndex(part) < 0 {
			return badSetting("collect", string(part), "Give none, all, or some of "+partNames())
		}
	}
	_, err := c.newWebhook()
	return err
}

func isLocation(text string) bool {
	return text != "" && (!schemeShape.MatchString(text) || bucketShape.MatchString(text))
}

func partIndex(name archive.Part) int {
	return slices.IndexFunc(capture.Parts(), func(part capture.Part) bool { return part.Name == name })
}

func apiOf(name archive.Part) workspace.API { return capture.Parts()[partIndex(name)].API }

func partNames() string {
	var names partsFlag
	for _, part := range capture.Parts() {
		names = append(names, part.Name)
	}
	return names.String()
}

func isSafeEndpoint(endpoint string) bool {
	u, err := url.Parse(endpoint)
	if err != nil || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return false
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	return strings.HasPrefix(endpoint, "https://") ||
		strings.HasPrefix(endpoint, "http://") && (u.Hostname() == "localhost" || ip.IsLoopback())
}

// normalised makes equal settings look equal, and fills in the optional fields.
func (c Config) normalised() Config {
	domain := func(text string) string { return strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "@") }
	c.Customer = cmp.Or(c.Customer, workspace.MyCustomer)
	c.Domain = domain(c.Domain)
	c.InternalDomains = slices.Clone(c.InternalDomains)
	for i, text := range c.InternalDomains {
		c.InternalDomains[i] = domain(text)
	}
	c.Collect = slices.Compact(slices.SortedFunc(slices.Values(c.Collect), func(a, b archive.Part) int {
		return partIndex(a) - partIndex(b)
	}))
	c.NotifyFormat = strings.ToLower(c.NotifyFormat)
	c.Reports = strings.ToLower(c.Reports)
	if c.IfChanged {
		c.ScheduledFor = time.Time{} // a look must not use up the slot of a regular run at the same minute
	}
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Progress == nil {
		c.Progress = func(int, int) {}
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	return c
}

func (c Config) now() time.Time { return c.Now().UTC().Truncate(time.Microsecond) }

func (c Config) workspaceOptions() workspace.Options {
	return workspace.Options{
		Customer: c.Customer, Domain: c.Domain, ServiceAccount: c.ServiceAccount, Subject: c.Subject,
		Rate: c.Rate, Endpoint: c.APIEndpoint,
	}
}
