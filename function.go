// Package groupsnap is the Cloud Function: it turns an HTTP request into a run,
// and the run's outcome into a status.
package groupsnap

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/GoogleCloudPlatform/functions-framework-go/functions"

	"github.com/groupsnap/groupsnap/export"
)

// sourceDir is where the Cloud Functions builder leaves the files of the zip.
const sourceDir = "serverless_function_source_code"

func init() { functions.HTTP("Export", Export) }

// Export takes one snapshot. Its settings come from GROUPSNAP_* variables; of
// the request it reads only the method and Cloud Scheduler's slot.
func Export(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "Send POST to take a snapshot.", http.StatusMethodNotAllowed)
		return
	}
	began, logger := time.Now(), cloudLogger(os.Stderr)
	var result export.Result
	config, err := configFromEnv()
	if err == nil {
		config.Logger, config.ScheduledFor = logger, slotOf(r, began)
		result, err = export.Run(r.Context(), config)
	}
	summary := result.Summary(err)

	// Only a 2xx stops Scheduler's retries, and a retry would not make a snapshot complete.
	status, level := http.StatusOK, slog.LevelInfo
	switch summary.Outcome {
	case export.Failed:
		status, level = http.StatusInternalServerError, slog.LevelError
	case export.Paused:
		status = http.StatusServiceUnavailable
	case export.Incomplete:
		level = slog.LevelWarn
	default:
	}
	attrs := []slog.Attr{
		slog.String("event", "run"), slog.String("outcome", string(summary.Outcome)), slog.Bool("repeated", result.Repeated),
		slog.Int("calls", result.Calls), slog.Float64("seconds", time.Since(began).Round(time.Millisecond).Seconds()),
	}
	if s := result.Snapshot; s != nil {
		attrs = append(attrs, slog.Int("snapshot", s.Snapshot), slog.String("manifest_sha256", s.ManifestSHA256),
			slog.Int("groups", *s.GroupsRows), slog.Int("changes", *s.ChangesRows), slog.Any("problems", s.Problems))
	}
	logger.LogAttrs(r.Context(), level, summary.Message, attrs...)

	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(summary) // the caller may have gone; the log has it
}

func configFromEnv() (export.Config, error) {
	config := export.DefaultConfig()
	if err := config.ReadEnv(); err != nil {
		return config, err
	}
	if os.Getenv("K_SERVICE") != "" && !strings.HasPrefix(config.Archive, "gs://") {
		return config, fmt.Errorf("the archive is the folder %s, which is lost with this instance. Set GROUPSNAP_ARCHIVE to gs://bucket", config.Archive)
	}
	if _, err := os.Stat(config.Policy); errors.Is(err, os.ErrNotExist) && filepath.IsLocal(config.Policy) {
		if _, err := os.Stat(sourceDir); err == nil {
			config.Policy = filepath.Join(sourceDir, config.Policy)
		}
	}
	return config, nil
}

// slotOf returns the time that a request is scheduled for, or zero for a manual run.
// A forced run carries the next scheduled time, which it must not use up.
func slotOf(r *http.Request, now time.Time) time.Time {
	slot, err := time.Parse(time.RFC3339, r.Header.Get("X-CloudScheduler-ScheduleTime"))
	if err != nil || slot.After(now) {
		return time.Time{}
	}
	return slot
}

// cloudLogger writes JSON under the keys that Cloud Logging reads.
func cloudLogger(out io.Writer) *slog.Logger {
	return slog.New(slog.NewJSONHandler(out, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		switch {
		case a.Key == slog.MessageKey:
			a.Key = "message"
		case a.Key == slog.LevelKey && a.Value.String() == slog.LevelWarn.String():
			return slog.String("severity", "WARNING")
		case a.Key == slog.LevelKey:
			a.Key = "severity"
		}
		return a
	}}))
}
