package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

// whoWorld is a sandbox tenant and its archive in 2026, with a clock that moves only when told to.
// Its methods add @example.com to a name that has no domain.
type whoWorld struct {
	t      *testing.T
	tenant *sandbox.Server
	config export.Config
	clock  atomic.Int64
	actor  string
	// delivery says how an audit event reaches the log. If it is nil, each comes at once, and once.
	delivery func(log string, at time.Time) whoDelivery
}

type whoDelivery struct {
	delay   time.Duration
	doubled bool
}

// whoStayOnLoopback keeps Google's client from looking for a metadata server anywhere else.
func whoStayOnLoopback(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(server.Close)
	t.Setenv("GCE_METADATA_HOST", server.Listener.Addr().String())
}

func newWhoWorld(t *testing.T, groups []sandbox.Group) *whoWorld {
	w := &whoWorld{t: t, config: export.DefaultConfig()}
	w.at("01-01 00:00").by("it")
	w.tenant = sandbox.New(sandbox.Options{Groups: 1, AliasDomain: true, Now: w.now})
	w.tenant.Replace(groups)
	server := httptest.NewServer(w)
	t.Cleanup(server.Close)
	w.config.Archive = t.TempDir()
	w.config.APIEndpoint = server.URL
	w.config.Rate = 1_000_000
	w.config.Now = w.now
	w.config.Collect = []archive.Part{archive.Members, archive.Activity, archive.Users, archive.Roles}
	return w
}

// whoLogPage is a page of the audit log.
type whoLogPage struct {
	Kind  string        `json:"kind"`
	Items []whoActivity `json:"items,omitempty"`
	Next  string        `json:"nextPageToken,omitempty"`
}

type whoActivity struct {
	ID struct {
		Time      time.Time `json:"time"`
		Qualifier int64     `json:"uniqueQualifier,string"`
		Log       string    `json:"applicationName"`
	} `json:"id"`
	Actor  json.RawMessage `json:"actor"`
	Events json.RawMessage `json:"events"`
}

// ServeHTTP answers as the tenant does, but holds back the events that are late and repeats those that are doubled.
func (w *whoWorld) ServeHTTP(out http.ResponseWriter, r *http.Request) {
	if w.delivery == nil || !strings.Contains(r.URL.Path, "/reports/") {
		w.tenant.ServeHTTP(out, r)
		return
	}
	answer := httptest.NewRecorder()
	w.tenant.ServeHTTP(answer, r)
	var page whoLogPage
	if err := json.Unmarshal(answer.Body.Bytes(), &page); err != nil || answer.Code != http.StatusOK {
		w.t.Errorf("the log gave %d %s", answer.Code, answer.Body)
	}
	var delivered []whoActivity
	for _, activity := range page.Items {
		delivery := w.delivery(activity.ID.Log, activity.ID.Time)
		if delivery.delay > 0 && w.now().Sub(activity.ID.Time) < delivery.delay {
			continue
		}
		delivered = append(delivered, activity)
		if delivery.doubled {
			activity.ID.Qualifier = -activity.ID.Qualifier
			delivered = append(delivered, activity)
		}
	}
	page.Items = delivered
	_ = json.NewEncoder(out).Encode(page)
}

func (w *whoWorld) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *whoWorld) now() time.Time { return time.Unix(w.clock.Load(), 0).UTC() }

// at sets the clock, as in "03-31 17:00".
func (w *whoWorld) at(dayAndTime string) *whoWorld {
	w.t.Helper()
	at, err := time.Parse("2006-01-02 15:04", "2026-"+dayAndTime)
	w.check(err)
	w.clock.Store(at.Unix())
	return w
}

// by sets who makes the edits that follow.
func (w *whoWorld) by(actor string) *whoWorld {
	w.actor = whoAddress(actor)
	return w
}

func whoAddress(name string) string {
	if name == "" || strings.Contains(name, "@") || name == sandbox.Customer {
		return name
	}
	return name + "@example.com"
}

// edit changes the tenant, and returns the id in the answer. A path with no leading slash is the Directory API's.
func (w *whoWorld) edit(method, path, body string) string {
	w.t.Helper()
	if !strings.HasPrefix(path, "/") {
		path = "/admin/directory/v1/" + path
	}
	request := httptest.NewRequest(method, path, strings.NewReader(body))
	request.Header.Set(sandbox.ActorHeader, w.actor)
	answer := httptest.NewRecorder()
	w.tenant.ServeHTTP(answer, request)
	if answer.Code >= http.StatusMultipleChoices {
		w.t.Fatalf("%s %s %s gave %d %s", method, path, body, answer.Code, answer.Body)
	}
	var made struct{ ID string }
	if answer.Body.Len() > 0 {
		w.check(json.Unmarshal(answer.Body.Bytes(), &made))
	}
	return made.ID
}

func whoMemberPath(group, member string) string {
	return "groups/" + whoAddress(group) + "/members/" + whoAddress(member)
}

func (w *whoWorld) add(group, member string) (id string) {
	return w.edit("POST", "groups/"+whoAddress(group)+"/members", fmt.Sprintf(`{"email":%q}`, whoAddress(member)))
}

// addRow adds a row with exactly this id and address.
func (w *whoWorld) addRow(group, id, address string) {
	w.edit("POST", "groups/"+whoAddress(group)+"/members", fmt.Sprintf(`{"id":%q,"email":%q}`, id, whoAddress(address)))
}

func (w *whoWorld) remove(group, member string) { w.edit("DELETE", whoMemberPath(group, member), "") }

func (w *whoWorld) setRole(group, member, role string) {
	w.edit("PATCH", whoMemberPath(group, member), fmt.Sprintf(`{"role":%q}`, role))
}

func (w *whoWorld) setRoleInApp(group, member, role string) {
	w.edit("PATCH", "/sandbox/"+whoMemberPath(group, member), fmt.Sprintf(`{"role":%q}`, role))
}

func (w *whoWorld) invite(group, guest string) {
	w.edit("POST", "/sandbox/groups/"+whoAddress(group)+"/invitations", fmt.Sprintf(`{"email":%q}`, guest))
}

// accept makes the actor a member of a group that invited them.
func (w *whoWorld) accept(group string) (id string) {
	return w.edit("POST", "/sandbox/groups/"+whoAddress(group)+"/accept", "")
}

func (w *whoWorld) hire(user string) (id string) {
	return w.edit("POST", "users", fmt.Sprintf(`{"primaryEmail":%q}`, whoAddress(user)))
}

// rename frees the user's old address.
func (w *whoWorld) rename(user, to string) {
	w.edit("PATCH", "users/"+whoAddress(user), fmt.Sprintf(`{"primaryEmail":%q}`, whoAddress(to)))
}

func (w *whoWorld) setSuspended(user string, is bool) {
	w.edit("PATCH", "users/"+whoAddress(user), fmt.Sprintf(`{"suspended":%t}`, is))
}

func (w *whoWorld) deleteUser(user string) { w.edit("DELETE", "users/"+whoAddress(user), "") }

// addAlias and dropAlias take "users" or "groups".
func (w *whoWorld) addAlias(kind, holder, alias string) {
	w.edit("POST", kind+"/"+whoAddress(holder)+"/aliases", fmt.Sprintf(`{"alias":%q}`, whoAddress(alias)))
}

func (w *whoWorld) dropAlias(kind, holder, alias string) {
	w.edit("DELETE", kind+"/"+whoAddress(holder)+"/aliases/"+whoAddress(alias), "")
}

func (w *whoWorld) createGroup(group string) (id string) {
	return w.edit("POST", "groups", fmt.Sprintf(`{"email":%q}`, whoAddress(group)))
}

// renameGroup keeps the old address as an alias.
func (w *whoWorld) renameGroup(group, to string) {
	w.edit("PATCH", "groups/"+whoAddress(group), fmt.Sprintf(`{"email":%q}`, whoAddress(to)))
}

func (w *whoWorld) deleteGroup(group string) { w.edit("DELETE", "groups/"+whoAddress(group), "") }

func (w *whoWorld) grant(group, role string) {
	w.edit("POST", "/sandbox/grants", fmt.Sprintf(`{"group":%q,"source":"workspace","role":%q}`, whoAddress(group), role))
}

func (w *whoWorld) snapshot() {
	w.t.Helper()
	_, err := export.Run(w.t.Context(), w.config)
	w.check(err)
}

// file writes lines to a new CSV file, and returns its path.
func (w *whoWorld) file(lines ...string) string {
	path := filepath.Join(w.t.TempDir(), "list.csv")
	w.check(os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
	return path
}

// whoAnswer is what a command gave.
type whoAnswer struct {
	t              *testing.T
	command        string
	status         exitStatus
	stdout, stderr string
	rows           []whoRow
}

// whoRow is a row of any command. A null is an empty cell.
type whoRow map[string]whoCell

// whoCell is a value as text: a string as it is, and anything else as JSON.
type whoCell string

func (c *whoCell) UnmarshalJSON(encoded []byte) error {
	if encoded[0] != '"' && string(encoded) != "null" {
		*c = whoCell(encoded)
		return nil
	}
	return json.Unmarshal(encoded, (*string)(c))
}

func (r whoRow) get(column string) string { return string(r[column]) }

// time is zero for an empty cell.
func (r whoRow) time(column string) time.Time {
	at, _ := time.Parse(time.RFC3339Nano, r.get(column))
	return at
}

// show joins some cells, with names and times as short as the world's methods take them, and "-" for an empty one.
func (r whoRow) show(columns ...string) string {
	var cells []string
	for _, column := range columns {
		cell := strings.TrimSuffix(r.get(column), "@example.com")
		if cell == "" {
			cell = "-"
		} else if !r.time(column).IsZero() {
			cell = whoMinute(r.time(column))
		}
		cells = append(cells, cell)
	}
	return strings.Join(cells, " ")
}

// whoMinute leaves out the seconds only if there are none, so that a time that is nearly right is not taken for right.
func whoMinute(at time.Time) string {
	if at.IsZero() {
		return "-"
	}
	return strings.TrimSuffix(at.UTC().Format("01-02 15:04:05.999999999"), ":00")
}

// run runs a command on the archive.
func (w *whoWorld) run(args ...string) whoAnswer {
	var stdout, stderr bytes.Buffer
	status := run(w.t.Context(), slices.Concat(args, []string{"--archive", w.config.Archive}), &stdout, &stderr)
	return whoAnswer{
		t: w.t, command: strings.Join(args, " "), status: status, stdout: stdout.String(), stderr: stderr.String(),
	}
}

// ask runs a command that must work, and reads its rows.
func (w *whoWorld) ask(args ...string) whoAnswer {
	w.t.Helper()
	answer := w.run(slices.Concat(args, []string{"--format", "jsonl"})...)
	answer.command = strings.Join(args, " ")
	if answer.status != exitDone && answer.status != exitFound {
		w.t.Errorf("%s ended with %d: %s", answer.command, answer.status, answer.stderr)
	}
	for line := range strings.Lines(answer.stdout) {
		var row whoRow
		w.check(json.Unmarshal([]byte(line), &row))
		answer.rows = append(answer.rows, row)
	}
	return answer
}

// where keeps the rows whose column shows one of the values.
func (a whoAnswer) where(column string, values ...string) whoAnswer {
	a.rows = slices.DeleteFunc(slices.Clone(a.rows), func(row whoRow) bool {
		return !slices.Contains(values, row.show(column))
	})
	return a
}

func (a whoAnswer) lines(columns string) (lines []string) {
	for _, row := range a.rows {
		lines = append(lines, row.show(strings.Fields(columns)...))
	}
	return lines
}

// want checks that the columns show exactly these rows, in any order.
func (a whoAnswer) want(columns string, rows ...string) whoAnswer {
	a.t.Helper()
	if difference := whoDifference(a.lines(columns), rows); difference != "" {
		a.t.Errorf("%s, in %s:\n%s%s", a.command, columns, difference, a.stderr)
	}
	return a
}

// wantOneOf checks that there is one row, and that it is among these.
func (a whoAnswer) wantOneOf(columns string, rows ...string) whoAnswer {
	a.t.Helper()
	if got := a.lines(columns); len(got) != 1 || !slices.Contains(rows, got[0]) {
		a.t.Errorf("%s gave %q; want one of %q\n%s", a.command, got, rows, a.stdout)
	}
	return a
}

func (a whoAnswer) wantStatus(status exitStatus) whoAnswer {
	a.t.Helper()
	if a.status != status {
		a.t.Errorf("%s ended with %d; want %d\n%s", a.command, a.status, status, a.stderr)
	}
	return a
}

// wantCell checks that there are rows, and that a column of each has the text.
func (a whoAnswer) wantCell(column, text string) {
	a.t.Helper()
	if len(a.rows) == 0 {
		a.t.Errorf("%s gave no such row\n%s%s", a.command, a.stdout, a.stderr)
	}
	for _, row := range a.rows {
		whoWantText(a.t, "the "+column+" of "+a.command, row.get(column), text)
	}
}

func whoWantText(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %q:\n%s", what, part, text)
		}
	}
}

// whoDifference lists the lines that only one side has, however they are ordered. It is empty if there are none.
func whoDifference(got, want []string) string {
	var difference strings.Builder
	unwanted := slices.Clone(got)
	for _, line := range want {
		if i := slices.Index(unwanted, line); i >= 0 {
			unwanted = slices.Delete(unwanted, i, i+1)
		} else {
			fmt.Fprintln(&difference, "missing: ", line)
		}
	}
	for _, line := range unwanted {
		fmt.Fprintln(&difference, "unwanted:", line)
	}
	return difference.String()
}
