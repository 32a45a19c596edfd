package main

import (
	"errors"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export/sandbox"
)

const (
	maxSandboxGroups  = 500_000
	maxSandboxMembers = 10_000_000
)

func newSandbox() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sandbox",
		Short: "Serve an invented Workspace tenant, to change with curl and export from",
		Example: `  groupsnap sandbox --port 8900
  curl -X PATCH http://127.0.0.1:8900/admin/directory/v1/groups/sales@example.com -d '{"name":"Revenue"}'
  groupsnap sandbox --groups 1000 --latency 150ms --quota 2400 --fault-rate 0.01`,
	}
	var opts sandbox.Options
	flags := cmd.Flags()
	port := flags.Uint16("port", 8900, "the `port` to listen on; 0 picks a free one")
	flags.IntVar(&opts.Groups, "groups", 0, "the `number` of groups (default a company of 24)")
	flags.IntVar(&opts.Members, "members", 0, "about the `number` of memberships in the generated groups (default 17 each)")
	flags.IntVar(&opts.Users, "users", 0, "the least `number` of accounts")
	flags.IntVar(&opts.Bindings, "bindings", 0, "the `number` of further IAM bindings to groups")
	flags.Uint64Var(&opts.Seed, "seed", 0, "the same `number` gives the same tenant")
	flags.DurationVar(&opts.Latency, "latency", 0, "the time that each read takes")
	flags.IntVar(&opts.Quota, "quota", 0, "the `reads` a minute that each API allows (default no limit)")
	flags.Float64Var(&opts.FaultRate, "fault-rate", 0, "the `share` of reads that fail with 503, from 0 to 1")
	flags.DurationVar(&opts.EventDelay, "event-delay", 0, "the time until an audit event can be read")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case opts.Groups < 0 || opts.Groups > maxSandboxGroups || opts.Members < 0 || opts.Members > maxSandboxMembers:
			return usageError{errors.New("--groups takes up to 500000, and --members up to 10000000")}
		case min(opts.Users, opts.Bindings) < 0 || max(opts.Users, opts.Bindings) > maxSandboxGroups:
			return usageError{errors.New("--users and --bindings take up to 500000")}
		case opts.FaultRate < 0 || opts.FaultRate > 1:
			return usageError{errors.New("--fault-rate takes a share from 0 to 1, such as 0.05")}
		case opts.Latency < 0 || opts.Quota < 0 || opts.EventDelay < 0:
			return usageError{errors.New("--latency, --quota and --event-delay cannot be negative")}
		}
		listener, err := listen(cmd.Context(), *port)
		if err != nil {
			return err
		}
		server := &http.Server{Handler: sandbox.New(opts), ReadHeaderTimeout: time.Minute}
		defer server.Close()
		url := "http://" + listener.Addr().String()
		say(cmd, "%s", url)
		note(cmd, "Serving the tenant example.com (%s) until Ctrl-C. Try:", sandbox.Customer)
		note(cmd, "  groupsnap export --api-endpoint %s --collect all,users,labels,roles,iam --customer %s --iam-scope %s",
			url, sandbox.Customer, sandbox.IAMScope)
		note(cmd, `  curl %s/admin/directory/v1/groups/finance@example.com/members -d '{"email":"guest@partner.example"}'`, url)
		return untilStopped(cmd.Context(), func() error { return server.Serve(listener) })
	}
	return cmd
}
