package main

import (
	"context"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"sync"

	"github.com/GoogleCloudPlatform/functions-framework-go/funcframework"
	"github.com/GoogleCloudPlatform/functions-framework-go/functions"
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap"
	"github.com/groupsnap/groupsnap/export"
)

func newServe() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the Cloud Function on this machine",
		Long:  "Serves the function through the Functions Framework, on 127.0.0.1. Each POST takes a snapshot.",
		Example: `  groupsnap serve --port 8080 --api-endpoint http://127.0.0.1:8900
  curl -X POST http://127.0.0.1:8080`,
	}
	config := bindSettings(cmd)
	port := cmd.Flags().Uint16("port", 8080, "the `port` to listen on")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		// The function reads its settings from the environment, here as in the cloud.
		variables := map[string]string{"FUNCTION_TARGET": "serve"}
		config.Flags().VisitAll(func(f *flag.Flag) {
			variables[export.Variable(f.Name)] = f.Value.String()
		})
		for name, value := range variables {
			if err := os.Setenv(name, value); err != nil {
				return err
			}
		}
		// The framework takes no listener and tells no port, so one is tried first.
		listener, err := listen(cmd.Context(), *port)
		if err != nil {
			return err
		}
		address := listener.Addr().String()
		host, freePort, _ := net.SplitHostPort(address)
		if err := listener.Close(); err != nil {
			return err
		}
		note(cmd, "Serving the function. Take a snapshot with: curl -X POST http://%s", address)
		waitForRuns := registerFunction(cmd.Context())
		defer waitForRuns()
		return untilStopped(cmd.Context(), func() error { return funcframework.StartHostPort(host, freePort) })
	}
	return cmd
}

// registerFunction lets the end of ctx pause the runs that are under way. The function that it returns waits for them.
func registerFunction(ctx context.Context) (wait func()) {
	var running sync.RWMutex
	functions.HTTP("serve", func(w http.ResponseWriter, r *http.Request) {
		running.RLock()
		defer running.RUnlock()
		run, pause := context.WithCancel(r.Context())
		defer pause()
		stop := context.AfterFunc(ctx, pause)
		defer stop()
		groupsnap.Export(w, r.WithContext(run))
	})
	return running.Lock
}

// listen is on loopback only: neither server asks who is calling.
func listen(ctx context.Context, port uint16) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return nil, fmt.Errorf("%w. Choose another --port", err)
	}
	return listener, nil
}

func untilStopped(ctx context.Context, serve func() error) error {
	failed := make(chan error, 1)
	go func() { failed <- serve() }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		return nil
	}
}
