package report_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

// tab is a report that is open in headless Chromium.
type tab struct {
	t   testing.TB
	ctx context.Context
}

// open fails the test if the page logs anything, throws, or asks for anything but itself.
func open(t testing.TB, path string) *tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program(t, "chromium", "google-chrome")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.WSURLReadTimeout(time.Minute))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopClock := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b, page := &tab{t, ctx}, "file://"+path
	var requests atomic.Int64
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopClock()
		wantEqual(t, requests.Load(), 1)
	})
	b.do(chromedp.EmulateViewport(1280, 900))
	check(t, chromedp.Listen(ctx, func(event any) {
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(event.Request.URL, "data:") { // the browser's own icon for a date field
				requests.Add(1)
			}
		case *runtime.EventConsoleAPICalled, *runtime.EventExceptionThrown, *log.EventEntryAdded:
			details, _ := json.Marshal(event)
			t.Errorf("in the console: %s", details)
		}
	}))
	b.do(chromedp.Navigate(page))
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	check(b.t, err)
	return value
}

func (b *tab) want(selector string, texts ...string) {
	b.t.Helper()
	got := evaluate[[]string](b, fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.textContent.replaceAll("@example.com", "").trim())`, selector))
	wantEqual(b.t, got, append([]string{}, texts...))
}

// press uses the keyboard alone.
func (b *tab) press(selector, keys string) {
	b.t.Helper()
	wantEqual(b.t, evaluate[bool](b, fmt.Sprintf(`(e => (e.focus(), e.select?.(), e === document.activeElement))(document.querySelector(%q))`, selector)), true)
	b.do(chromedp.KeyEvent(keys))
}

func TestPage(t *testing.T) {
	t.Parallel()
	h := smallHistory(t)
	head, _ := h.Latest(t.Context())
	b := open(t, save(t, "report.html", gather(t, h), report.WriteHTML))
	b.want(".figure", "3", "4", "1", "1", "8")
	b.want("#group-list td:nth-child(2) bdi", hostileName, "=1+1", "צוות (1)")
	b.want("b, img")
	b.want("#group-list td:nth-child(2) bdi:dir(rtl)", "צוות (1)")
	b.want("#change-list .badge", "member added")
	b.want("pre", "groupsnap verify --archive "+h.Location()+" --expect "+head.SHA256)

	b.press("#sort-count", kb.Enter)
	b.want(".opener", "beta", "alpha", "gamma")
	b.do(chromedp.KeyEvent(kb.Enter)) // the focus stays on the header
	b.want(".opener", "gamma", "alpha", "beta")

	b.press("#group-search", "SECOND")
	b.want(".opener", "beta")
	b.press(".opener", kb.Enter)
	b.want(".opened .inner > div:first-of-type td:first-child", "guest@partner.example", "ida", "joe")
	b.want(".opened .badge", "outsider", "member added")
	wantEqual(t, evaluate[bool](b, `document.querySelector(".opened .settings").textContent.includes("whoCanJoinCAN_REQUEST_TO_JOIN")`), true)

	b.press("#person-search", "guest")
	b.want("#person-list .timeline td:first-child", "alpha", "beta")
	b.want("#person-list .story .quiet", "member · through beta · outsider; kept out while alpha has allowExternalMembers off", "member · outsider")
	b.want(".rule:has(.medium) strong", "Someone from outside the organisation is a member")
	b.press("#change-search", "nobody")
	b.want("#change-list", "No changes.")

	b.do(chromedp.EmulateViewport(360, 700))
	wantEqual(t, evaluate[bool](b, `document.documentElement.scrollWidth <= innerWidth`), true)
	b.press(".opener", kb.Enter)
	b.want(".opened")
}

func TestTimeline(t *testing.T) {
	t.Parallel()
	w := fixture.New(t, sandbox.Group{ID: "01", Email: "lab@example.com", Members: []sandbox.Member{{ID: "1", Email: "ida@example.com", Type: "USER"}}})
	w.At("03-02 09:00").Add("lab", "early")
	w.At("03-03 09:00").Remove("lab", "early")
	w.At("03-05 02:00").Export()
	w.At("03-06 09:00").Add("lab", "joe")
	w.At("03-08 02:00").Export()
	h := w.History()
	span, err := history.ParseSpan("2026-03-01..2026-03-10", time.Now().UTC())
	check(t, err)
	period, err := h.During(t.Context(), span)
	check(t, err)
	r, err := report.Gather(t.Context(), h, period)
	check(t, err)
	b := open(t, save(t, "report.html", r, report.WriteHTML))
	b.want("#access .story p:not(.quiet)", "Added 2026-03-02 09:00 by admin", "Removed 2026-03-03 09:00 by admin", "Added 2026-03-06 09:00 by admin")
	// As a share of the ten days: ida is inferred up to the first snapshot, and certain up to the last.
	wantEqual(t, evaluate[[]string](b, `[...document.querySelectorAll("#access tr:nth-child(2) .track span")]
		.map(e => e.className + " " + parseInt(e.style.left) + " " + parseInt(e.style.width))`),
		[]string{"inferred 0 40", "certain 40 30", "possible 70 29"})
	for day, want := range map[string][]string{
		"02": {"early", "inferred", "ida", "inferred"}, "05": {"ida"}, "06": {"ida", "joe"}, "09": {"ida", "possible", "joe", "possible"}, "11": nil,
	} {
		evaluate[bool](b, `(e => (e.value = "2026-03-`+day+`", e.dispatchEvent(new Event("input"))))(document.querySelector("#access input"))`)
		b.want("#access td:first-child, #access td .badge", want...)
	}
}

func TestPageOfAnEmptyTenant(t *testing.T) {
	t.Parallel()
	tenant := sandbox.New(sandbox.Options{})
	tenant.Replace(nil)
	open(t, save(t, "report.html", gather(t, fixture.History(t, tenant)), report.WriteHTML)).want(".figure", "0", "0", "0", "0", "0")
}

func TestLongListsArePagedOnScreenAndWholeInPrint(t *testing.T) {
	t.Parallel()
	b := open(t, save(t, "report.html", gather(t, fixture.History(t, sandbox.New(sandbox.Options{Groups: 300, Members: 600}))), report.WriteHTML))
	shown := func() int { return evaluate[int](b, `document.querySelectorAll(".opener").length`) }
	wantEqual(t, shown(), 50)
	b.press("#group-list .more", kb.Enter)
	wantEqual(t, shown(), 250)
	_, err := chromedp.Run(b.ctx, chromedp.PrintToPDF())
	check(t, err)
	wantEqual(t, shown(), 300)
}

func BenchmarkLargePage(b *testing.B) {
	measurePage(b, gather(b, fixture.History(b, sandbox.New(sandbox.Options{Groups: 5000, Members: 100000}))))
}

func BenchmarkNestedStaffPage(b *testing.B) { measurePage(b, nestedStaff(b, fixture.LargeNestedStaff)) }

func measurePage(b *testing.B, r *report.Report) {
	path := save(b, "report.html", r, report.WriteHTML)
	page := open(b, path)
	info, err := os.Stat(path)
	check(b, err)
	b.ReportMetric(float64(info.Size())/1e6, "MB")
	b.ReportMetric(evaluate[float64](page, `performance.getEntriesByType("navigation")[0].domComplete`), "load-ms")
	for name, action := range map[string]string{
		"sort":   `document.querySelector("#sort-name").click()`,
		"search": `(e => (e.value = "a", e.dispatchEvent(new Event("input"))))(document.querySelector("#group-search"))`,
		"person": `(e => (e.value = "a", e.dispatchEvent(new Event("input"))))(document.querySelector("#person-search"))`,
	} {
		b.ReportMetric(evaluate[float64](page, `(began => (`+action+`, document.body.offsetHeight, performance.now() - began))(performance.now())`), name+"-ms")
	}
}
