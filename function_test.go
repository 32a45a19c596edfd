package groupsnap

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
)

func TestOnlyPostTakesASnapshot(t *testing.T) {
	archive := t.TempDir()
	t.Setenv("GROUPSNAP_ARCHIVE", archive)
	t.Setenv("GROUPSNAP_API_ENDPOINT", "http://127.0.0.1:1")
	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPut, http.MethodDelete} {
		response := httptest.NewRecorder()
		Export(response, httptest.NewRequest(method, "/favicon.ico", nil))
		if response.Code != http.StatusMethodNotAllowed || response.Header().Get("Allow") != http.MethodPost {
			t.Errorf("%s gave %d, %v", method, response.Code, response.Header())
		}
	}
}

func TestWrongSettingsFailWithTheFix(t *testing.T) {
	for fix, variable := range map[string][2]string{
		"GROUPSNAP_RATE":                       {"GROUPSNAP_RATE", "fast"},
		"members,settings":                     {"GROUPSNAP_COLLECT", "member"},
		"Set GROUPSNAP_ARCHIVE to gs://bucket": {"K_SERVICE", "groupsnap"},
	} {
		t.Run(fix, func(t *testing.T) {
			t.Setenv("GROUPSNAP_ARCHIVE", t.TempDir())
			t.Setenv("GROUPSNAP_API_ENDPOINT", "http://127.0.0.1:1")
			t.Setenv(variable[0], variable[1])
			response := httptest.NewRecorder()
			Export(response, httptest.NewRequest(http.MethodPost, "/", nil))
			if response.Code != http.StatusInternalServerError || !strings.Contains(response.Body.String(), fix) {
				t.Errorf("got %d %s", response.Code, response.Body)
			}
		})
	}
}

func TestOnlyTheSixthPausedAttemptIsTheLast(t *testing.T) {
	config := export.DefaultConfig()
	config.ScheduledFor = time.Date(2026, 3, 31, 2, 0, 0, 0, time.UTC)
	// A run pauses between two minutes before its deadline and the deadline.
	for _, length := range []time.Duration{config.Timeout - 2*time.Minute, config.Timeout} {
		now := config.ScheduledFor
		for i, wait := range []int{0, 1, 2, 4, 5, 5} {
			now = now.Add(time.Duration(wait)*time.Minute + length)
			if got := isLastAttempt(config, now); got != (i == 5) {
				t.Errorf("attempt %d of %v each gave %v", i+1, length, got)
			}
		}
	}
	if isLastAttempt(export.DefaultConfig(), time.Now()) {
		t.Error("a manual run has no last attempt")
	}
}

func TestSlotOf(t *testing.T) {
	now := time.Date(2026, 3, 31, 10, 0, 1, 0, time.UTC)
	for header, want := range map[string]time.Time{
		"2026-03-31T10:00:00Z":         now.Add(-time.Second),
		"2026-03-31T03:00:00.25-07:00": now.Add(-750 * time.Millisecond),
		"2026-03-31T10:00:01.3Z":       now.Add(300 * time.Millisecond),
		"2026-03-31T10:01:01Z":         now.Add(time.Minute),
		"2026-03-31T10:01:02Z":         {},
		"yesterday":                    {},
		"":                             {},
	} {
		request := httptest.NewRequest(http.MethodPost, "/", nil)
		request.Header.Set("X-CloudScheduler-ScheduleTime", header)
		if got := slotOf(request, now); !got.Equal(want) {
			t.Errorf("%q gave %v; want %v", header, got, want)
		}
	}
}
