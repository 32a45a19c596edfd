package main

import (
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export"
)

func newDoctor() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that an export could run, and say how to fix what is wrong",
		Long: `Tries each thing that an export with the same settings needs: the credentials,
each scope and API, the customer id, the archive and the dataset. It also
reports how Google counts and finds members, how many groups are watched, and
which lines of the policy match nothing. It leaves nothing behind, but with
--notify it sends a test message, and shows the reply.

--json hides addresses, and the names that your settings give, so that its
output can go into a bug report.`,
		Example: "  groupsnap doctor --customer C01abc234 --service-account groupsnap@my-project.iam.gserviceaccount.com " +
			"--collect all",
	}
	config := bindSettings(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object, with no addresses")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hasFailed := false
		report := doctorReport{Version: export.Version(), Delegation: config.Subject != ""}
		for check := range export.Doctor(cmd.Context(), *config) {
			report.Checks = append(report.Checks, reportedCheck{check.Name, check.Status, hideNames(check.Detail, config)})
			if !*asJSON {
				sayCheck(cmd, check)
			}
			hasFailed = hasFailed || check.Status == export.CheckFailed
		}
		if *asJSON {
			if err := output.JSON(cmd.OutOrStdout(), report); err != nil {
				return err
			}
		}
		if hasFailed {
			return exitFailed
		}
		return nil
	}
	return cmd
}

func sayCheck(cmd *cobra.Command, check export.Check) {
	line := strings.ToUpper(string(check.Status)) + "  " + check.Name
	if check.Detail != "" {
		line += ": " + check.Detail
	}
	say(cmd, "%s", line)
}

type doctorReport struct {
	Version    string          `json:"version"`
	Delegation bool            `json:"delegation"`
	Checks     []reportedCheck `json:"checks"`
}

type reportedCheck struct {
	Name   string             `json:"name"`
	Status export.CheckStatus `json:"status"`
	Detail string             `json:"detail"`
}

var anAddress = regexp.MustCompile(`(?i)[^\s"()<>,;:]+(@|%40)[\pL\pN._-]*[\pL\pN]`)

// aPolicyLine finds a line that doctor quotes, which can hold a pattern, a role, a domain or an entry's name.
var aPolicyLine = regexp.MustCompile(
	`(the policy's line \d+, [\w.]+:) .*? (matches no|covers no|has lines that|no longer matches)`)

// hideNames also hides addresses that come from Google's own messages.
func hideNames(text string, c *export.Config) string {
	text = aPolicyLine.ReplaceAllString(text, "$1 [hidden] $2")
	text = anAddress.ReplaceAllString(text, "[address]")
	bucket, _, _ := strings.Cut(strings.TrimPrefix(c.Archive, "gs://"), "/")
	pageBucket, _, _ := strings.Cut(strings.TrimPrefix(c.Dashboard, "gs://"), "/")
	project, _, _ := strings.Cut(c.BigQuery, ".")
	names := append([]string{c.Archive, c.BigQuery, c.Policy, c.IAMScope, c.Domain, c.Customer, c.Dashboard,
		pageBucket, bucket, project}, c.InternalDomains...)
	for _, name := range names {
		if len(name) > 2 && name != "my_customer" {
			inAnyCase := regexp.MustCompile("(?i)" + regexp.QuoteMeta(strings.ToValidUTF8(name, "")))
			text = inAnyCase.ReplaceAllString(text, "[hidden]")
		}
	}
	return text
}
