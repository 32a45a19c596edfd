package workspace

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/api/googleapi"
)

// verdict says what to do about a failed call.
type verdict int

const (
	final     verdict = iota // concerns this call only, and will not pass
	missing                  // Google says, in its own JSON, that the thing does not exist
	passing                  // try again
	throttled                // try again, and slow down
	fatal                    // will hit every call to this API
)

// failure is a failed call. Its message names no group, so that equal causes can be reported once.
type failure struct {
	verdict    verdict
	status     int
	message    string
	retryAfter *time.Duration
	cause      error
}

func (f *failure) Error() string { return f.message }
func (f *failure) Unwrap() error { return f.cause }

// HitsEveryGroup reports whether further calls of the same kind are pointless in this run.
func HitsEveryGroup(err error) bool { return is(err, fatal) }

func is(err error, v verdict) bool {
	f, ok := errors.AsType[*failure](err)
	return ok && f.verdict == v
}

func statusOf(err error) int {
	if f, ok := errors.AsType[*failure](err); ok {
		return f.status
	}
	return 0
}

// classify is the one place that decides what an error means.
func (a *api) classify(err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	google, ok := errors.AsType[*googleapi.Error](err)
	if !ok {
		if request, ok := errors.AsType[*url.Error](err); ok {
			err = request.Err // without the URL, which names the group
		}
		return &failure{verdict: passing, message: fmt.Sprintf("no usable answer from %s (%v). Check the network, and run again", a.service, err)}
	}
	f := &failure{status: google.Code, retryAfter: retryAfter(google.Header)}
	f.verdict, f.message = a.judge(google)
	return f
}

func (a *api) judge(e *googleapi.Error) (verdict, string) {
	says := func(words ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(e.Body, word) })
	}
	answer := fmt.Sprintf("Google answered %d %s", e.Code, http.StatusText(e.Code))
	refused := e.Code == http.StatusForbidden || e.Code == http.StatusTooManyRequests
	switch {
	case refused && says("dailyLimitExceeded", "per day"):
		return fatal, fmt.Sprintf("the daily quota of %s is used up. The next run goes on from here; to read more in a day, ask Google to raise it", a.service)
	case e.Code == http.StatusTooManyRequests, refused && says("userRateLimitExceeded", "rateLimitExceeded", "quotaExceeded"):
		return throttled, "Google keeps refusing calls as over quota. Lower --rate, or stop other tools that use the same account"
	case refused && says("accessNotConfigured", "SERVICE_DISABLED"):
		return fatal, fmt.Sprintf("the API is off in the Cloud project. Run `gcloud services enable %s`", a.service)
	case refused && says("insufficientPermissions", "ACCESS_TOKEN_SCOPE_INSUFFICIENT"):
		return fatal, fmt.Sprintf("the credentials lack the scope %s. Sign in with that scope, or use --service-account", a.scope)
	case e.Code == http.StatusUnauthorized:
		return fatal, fmt.Sprintf("%s. Check that the account has %s and the scope %s", answer, a.privilege, a.scope)
	case e.Code == http.StatusForbidden:
		return final, fmt.Sprintf("%s. Check that the account has %s (Admin console > Account > Admin roles)", answer, a.privilege)
	case e.Code == http.StatusNotFound && (e.Message != "" || len(e.Errors) > 0):
		return missing, answer
	case e.Code >= http.StatusInternalServerError, e.Code == http.StatusRequestTimeout:
		return passing, answer + ", also after retries. Run again later"
	}
	return final, answer
}

func retryAfter(header http.Header) *time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 31); err == nil {
		return new(time.Duration(seconds) * time.Second)
	}
	if at, err := http.ParseTime(value); err == nil {
		return new(max(0, time.Until(at)))
	}
	return nil
}
