package workspace

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/api/googleapi"
)

// ErrNotFound marks Google's own answer that a thing does not exist. A bare 404 from a proxy is not one.
var ErrNotFound = errors.New("not found")

// failureKind says what to do about a failed call.
type failureKind int

const (
	final     failureKind = iota // concerns this call only, and will not pass
	passing                      // try again
	throttled                    // try again, and slow down
	unsigned                     // try once more, with a new token
	refused                      // try once more; it is fatal once several calls share it
	fatal                        // will hit every call to this API
)

// failure is a failed call. Our part of its message names no group, so that equal causes can be reported once.
type failure struct {
	kind       failureKind
	status     int
	message    string
	retryAfter *time.Duration
	cause      error
	again      bool // the call was throttled before
}

func (f *failure) Error() string { return f.message }
func (f *failure) Unwrap() error { return f.cause }

// HitsEveryGroup reports whether further calls of the same kind are pointless in this run.
func HitsEveryGroup(err error) bool { return is(err, fatal) }

func is(err error, kind failureKind) bool {
	f, ok := errors.AsType[*failure](err)
	return ok && f.kind == kind
}

func statusOf(err error) int {
	if f, ok := errors.AsType[*failure](err); ok {
		return f.status
	}
	return 0
}

// answered reports whether err is Google's answer with that status and those words.
func answered(err error, status int, words string) bool {
	google, ok := errors.AsType[*googleapi.Error](err)
	return ok && google.Code == status && strings.Contains(google.Message, words)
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
		message := fmt.Sprintf("no usable answer from %s (%v). Check the network, and run again", a.Service, err)
		return &failure{kind: passing, message: message}
	}
	f := &failure{status: google.Code, retryAfter: retryAfter(google.Header), message: quote(google)}
	var advice string
	f.kind, advice = a.judge(google)
	if advice != "" {
		f.message += ". " + advice
	}
	if f.kind == final && google.Code == http.StatusNotFound && (google.Message != "" || len(google.Errors) > 0) {
		f.cause = ErrNotFound
	}
	return f
}

var (
	limitWords = regexp.MustCompile(`(?i)quota|\brate\b|rate_?limit|\blimits?\b|limit_?exceeded|too many|exhausted`)
	anAddress  = regexp.MustCompile(`[^\s"]+@[^\s"]+`)
	markup     = regexp.MustCompile(`(?is)<(style|script).*?</(style|script)>|<[^>]*>`)
)

func (a *api) judge(e *googleapi.Error) (_ failureKind, advice string) {
	body := anAddress.ReplaceAllString(e.Body, "") // quota@example.com is only a name
	says := func(words ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(body, word) })
	}
	switch {
	case says("dailyLimitExceeded", "per day"):
		return refused, "The daily quota of " + a.Service + " is used up. The next run goes on from here; " +
			"to read more in a day, ask Google to raise it"
	case says("quota project"): // its reason is SERVICE_DISABLED too
		return refused, "A person's own credentials need a project to charge the calls to. " +
			"Run `gcloud auth application-default set-quota-project PROJECT`, or use --service-account"
	case says("accessNotConfigured", "SERVICE_DISABLED"):
		return refused, "The API is off in the Cloud project. Run `gcloud services enable " + a.Service + "`"
	case e.Code == http.StatusTooManyRequests, limitWords.MatchString(body):
		return throttled, "It keeps refusing calls as over quota. Lower --rate, or stop other tools that use the same account"
	case says("insufficientPermissions", "ACCESS_TOKEN_SCOPE_INSUFFICIENT"):
		return refused, "The credentials lack the scope " + scopePrefix + a.Scope +
			". Sign in with that scope, or use --service-account"
	case e.Code == http.StatusUnauthorized:
		return unsigned, "A new token did not help. If Google's words do not name the cause, check that the account has " +
			a.Privilege + " and the scope " + scopePrefix + a.Scope
	case e.Code == http.StatusForbidden:
		return final, "Check that the account has " + a.Privilege
	case e.Code < http.StatusMultipleChoices, e.Code >= http.StatusInternalServerError,
		e.Code == http.StatusRequestTimeout, says("system error", "backendError", "failedPrecondition"):
		return passing, "Retries did not help. Run again later"
	}
	return final, ""
}

// quote gives Google's own words, on one short line.
func quote(e *googleapi.Error) string {
	words := strings.Join(strings.Fields(cmp.Or(e.Message, markup.ReplaceAllString(e.Body, " "))), " ")
	return fmt.Sprintf("Google answered %d %.300q", e.Code, cmp.Or(words, http.StatusText(e.Code)))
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
