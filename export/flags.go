package export

import (
	"cmp"
	"flag"
	"os"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/capture"
)

// Flags returns each setting as a flag that writes into c. It is the one list of
// settings: each flag is also a variable, such as GROUPSNAP_INTERNAL_DOMAIN.
func (c *Config) Flags() *flag.FlagSet {
	flags := flag.NewFlagSet("groupsnap", flag.ContinueOnError)
	text := func(target *string, name, usage string) { flags.StringVar(target, name, *target, usage) }
	text(&c.Archive, "archive", "the archive: a `folder` or gs://bucket/prefix")
	text(&c.BigQuery, "bigquery", "the BigQuery dataset, as `project.dataset`")
	text(&c.BigQueryLocation, "bigquery-location", "the `location` in which to create the dataset if it is missing")
	text(&c.Dashboard, "dashboard", "draw the dashboard from BigQuery into this `folder` or gs://bucket/prefix")
	text(&c.Customer, "customer", "the Workspace customer `id`; a service account needs the real one")
	text(&c.Domain, "domain", "read only this `domain`'s groups")
	text(&c.ServiceAccount, "service-account", "act as the service account with this `address`, with no key")
	text(&c.Subject, "subject", "act as the admin with this `address`, by domain-wide delegation")
	text(&c.Policy, "policy", "the YAML `file` that adapts the rules")
	text(&c.APIEndpoint, "api-endpoint", "the base `URL` of all Workspace APIs, such as a sandbox's")
	flags.Var((*partsFlag)(&c.Collect), "collect", "the `parts` to read beside groups: none, all, or some of "+partNames())
	text(&c.IAMScope, "iam-scope", "the `node` under which iam looks for bindings: organizations/N, folders/N or projects/ID")
	flags.Var((*listFlag)(&c.InternalDomains), "internal-domain",
		"further `domains` that count as inside; repeat it, or use commas")
	flags.BoolVar(&c.IfChanged, "if-changed", c.IfChanged,
		"look at the sensitive groups only, and take a snapshot if one differs")
	text(&c.Notify, "notify",
		"post messages to the webhook with this `URL`; prefer "+Variable("notify")+", since it is a secret")
	text(&c.NotifyFormat, "notify-format", "the messages' `format`: slack, chat or json (default by the webhook's host)")
	text(&c.Reports, "reports", "write a report into the archive after each `period`: monthly or quarterly")
	flags.IntVar(&c.Rate, "rate", c.Rate, "the most `calls` a minute to each API")
	flags.DurationVar(&c.Timeout, "timeout", c.Timeout, "the run's deadline; the next run goes on from there (0 for none)")
	return flags
}

// ReadEnv sets each setting, but those named, from its GROUPSNAP_* variable if that is not empty.
func (c *Config) ReadEnv(except ...string) (err error) {
	c.Flags().VisitAll(func(f *flag.Flag) {
		value := strings.TrimSpace(os.Getenv(Variable(f.Name)))
		if value == "" || slices.Contains(except, f.Name) {
			return
		}
		if setErr := f.Value.Set(value); setErr != nil {
			err = cmp.Or(err, badSetting(f.Name, value, "Give a value such as "+DefaultConfig().defaultOf(f.Name)))
		}
	})
	return err
}

func (c Config) defaultOf(name string) string { return c.Flags().Lookup(name).DefValue }

// Variable returns the environment variable of the setting with that flag name.
func Variable(name string) string {
	return "GROUPSNAP_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

func splitList(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return r == ',' || r == ' ' })
}

type listFlag []string

func (l *listFlag) String() string { return strings.Join(*l, ",") }

func (l *listFlag) Set(text string) error {
	*l = append(*l, splitList(text)...)
	return nil
}

type partsFlag []archive.Part

func (p *partsFlag) String() string {
	var names []string
	for _, part := range *p {
		names = append(names, string(part))
	}
	return cmp.Or(strings.Join(names, ","), "none")
}

// Set leaves unknown names in, for Validate to explain.
func (p *partsFlag) Set(text string) error {
	*p = nil
	for _, name := range splitList(text) {
		switch {
		case name == "all":
			for _, part := range capture.Parts() {
				if part.InAll {
					*p = append(*p, part.Name)
				}
			}
		case name == string(archive.Groups), name == "none" && len(splitList(text)) == 1:
		default:
			*p = append(*p, archive.Part(name))
		}
	}
	return nil
}
