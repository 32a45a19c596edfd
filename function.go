// Package groupsnap is the Cloud Function: it turns an HTTP request into a run,
// and the run's outcome into a status.
package groupsnap

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/GoogleCloudPlatform/functions-framework-go/functions"

	"github.com/groupsnap/groupsnap/export"
)

const (
	// sourceDir is where the Cloud Functions builder leaves the files of the zip.
	sourceDir = "serverless_function_source_code"
	// maxSkew is how far Scheduler's clock may be ahead of ours.
	maxSkew = time.Minute
	// As terraform/schedule.tf sets them: the retries, and the waits between the attempts before the last.
	schedulerRetries = 5
	schedulerWaits   = (1 + 2 + 4 + 5) * time.Minute
)

func init() { functions.HTTP("Export", Export) }

// Export takes one snapshot: with ?if_changed=1 only if a sensitive group differs. With ?doctor=1 it checks that it
// could. Its settings come from GROUPSNAP_* variables; of the request it reads only the method, those two switches
// and Cloud Scheduler's slot.
func Export(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "Send POST to take a snapshot.", http.StatusMethodNotAllowed)
		return
	}
	began := time.Now()
	logger := cloudLogger(os.Stderr)
	config, err := configFromEnv()
	if isOn(r, "doctor") {
		doctor(w, r, config, err)
		return
	}
	config.IfChanged = config.IfChanged || isOn(r, "if_changed")
	var result export.Result
	if err == nil {
		config.Logger = logger
		config.ScheduledFor = slotOf(r, began)
		result, err = runUntilTerminated(r.Context(), config)
	}
	summary := result.Summary(err)

	// Only a 2xx stops Scheduler's retries, and a retry would not make a snapshot complete.
	status := http.StatusOK
	level := slog.LevelInfo
	switch summary.Outcome {
	case export.Failed:
		status = http.StatusInternalServerError
		level = slog.LevelError
	case export.Paused:
		status = http.StatusServiceUnavailable
		if isLastAttempt(config, time.Now()) {
			logger.Error("Scheduler's last attempt is still paused, so there is no snapshot. Run the job again now, "+
				"and raise the rate or collect less", "event", "out_of_attempts")
		}
	case export.Incomplete:
		level = slog.LevelWarn
	case export.Unknown:
		if !result.UnreadAccepted {
			level = slog.LevelWarn
		}
	default:
	}
	attrs := []slog.Attr{
		slog.String("event", "run"), slog.String("outcome", string(summary.Outcome)), slog.Bool("repeated", result.Repeated),
		slog.Bool("if_changed", config.IfChanged),
		slog.Int("calls", result.Calls), slog.Float64("seconds", time.Since(began).Round(time.Millisecond).Seconds()),
	}
	if s := result.Snapshot; s != nil {
		attrs = append(attrs, slog.Int("snapshot", s.Snapshot), slog.String("manifest_sha256", s.ManifestSHA256),
			slog.String("folder", s.Folder),
			slog.Int("groups", *s.GroupsRows), slog.Int("changes", *s.ChangesRows), slog.Any("problems", s.Problems))
	}
	if result.AcceptLines != "" {
		attrs = append(attrs, slog.String("accept_lines", result.AcceptLines))
	}
	logger.LogAttrs(r.Context(), level, summary.Message, attrs...)

	body, _ := json.Marshal(summary) // it holds nothing that JSON cannot
	answer(w, status, "application/json", append(body, '\n'))
}

func isOn(r *http.Request, parameter string) bool {
	on, _ := strconv.ParseBool(r.URL.Query().Get(parameter))
	return on
}

// answer sends the whole reply at once, since the process may be about to end. The caller may have gone.
func answer(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body)
	_ = http.NewResponseController(w).Flush()
}

// runUntilTerminated pauses the run at SIGTERM, which Cloud Run sends ten seconds before it stops an instance.
func runUntilTerminated(request context.Context, config export.Config) (export.Result, error) {
	ctx, stop := signal.NotifyContext(request, syscall.SIGTERM)
	defer stop()
	// This is logged first, in case saving takes longer than is left.
	cancelWarning := context.AfterFunc(ctx, func() {
		if request.Err() == nil {
			config.Logger.Warn("the instance is being stopped, so the run saves its work for Scheduler's next attempt",
				"event", "terminated")
		}
	})
	defer cancelWarning()
	return export.Run(ctx, config)
}

// isLastAttempt goes by the clock, since Scheduler does not number its attempts.
func isLastAttempt(config export.Config, now time.Time) bool {
	return !config.ScheduledFor.IsZero() && now.Sub(config.ScheduledFor) > schedulerRetries*config.Timeout+schedulerWaits
}

// doctor runs the checks as the function's own account. It never answers 200 or a
// status of 500 or more, which the alerts would take for a snapshot or a failed run.
func doctor(w http.ResponseWriter, r *http.Request, config export.Config, wrongSetting error) {
	checks := export.Doctor(r.Context(), config)
	if wrongSetting != nil {
		checks = slices.Values([]export.Check{{Name: "settings", Status: export.CheckFailed, Detail: wrongSetting.Error()}})
	}
	status := http.StatusAccepted
	text := ""
	for check := range checks {
		line := strings.ToUpper(string(check.Status)) + "  " + check.Name + ": " + check.Detail
		text += strings.TrimSuffix(line, ": ") + "\n"
		if check.Status == export.CheckFailed {
			status = http.StatusFailedDependency
		}
	}
	answer(w, status, "text/plain; charset=utf-8", []byte(text))
}

func configFromEnv() (export.Config, error) {
	config := export.DefaultConfig()
	if err := config.ReadEnv(); err != nil {
		return config, err
	}
	if os.Getenv("K_SERVICE") != "" && !strings.HasPrefix(config.Archive, "gs://") {
		return config, fmt.Errorf("the archive is the folder %s, which is lost with this instance. "+
			"Set GROUPSNAP_ARCHIVE to gs://bucket", config.Archive)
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
	if err != nil || slot.After(now.Add(maxSkew)) {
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
