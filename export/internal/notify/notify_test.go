package notify

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"unicode/utf8"

	"github.com/groupsnap/groupsnap/schema"
)

func TestDefuse(t *testing.T) {
	for text, want := range map[string]string{
		"ana.o'neal+x@example.com, (ben@example.com).": "ana.o'neal+x@example.com, (ben@example.com).",
		"<!channel> <users/all> <@U123>":               "‹!channel› ‹users/all› ‹＠U123›",
		"@here @everyone":                              "＠here ＠everyone",
		"<https://evil.example|Sign in>":               "‹https[:]//evil[.]example|Sign in›",
		"www.a.b.example/x 10.0.0.1 evil。example":      "www[.]a[.]b[.]example/x 10[.]0[.]0[.]1 evil[.]example",
		"evil.example/?a@example.com":                  "evil[.]example/?a＠example[.]com",
		"[a](mailto:x)":                                "[a] (mailto:x)",
		"a\n```\r\n• forged\u202e\x00":                 "a ˋˋˋ • forged",
	} {
		if got := defuse(text); got != want {
			t.Errorf("%q gave %q; want %q", text, got, want)
		}
	}
}

func TestWords(t *testing.T) {
	added := schema.Change{Kind: schema.MemberAdded, GroupEmail: "ap@x.com", MemberEmail: "t@y.com", MemberExternal: true, NewValue: "OWNER"}
	nested := schema.Change{Kind: schema.MemberRemoved, MemberEmail: "ap@x.com", MemberType: schema.TypeGroup, OldValue: "MEMBER", Actor: "jo@x.com"}
	setting := schema.Change{Kind: schema.SettingChanged, Field: "whoCanJoin", OldValue: "A", NewValue: "B", Actor: "jo@x.com", ActorApp: "GAM"}
	for want, change := range map[string]Change{
		"t@y.com (outsider) gained access to f@x.com through ap@x.com, as owner of ap@x.com. Who did it is not known": {
			Change: added, Via: []string{"ap@x.com"},
		},
		"the group ap@x.com lost their place in f@x.com, as member. By jo@x.com. In that group: a, b, c, d, e and 4 more": {
			Change: nested, People: strings.Fields("a b c d e f"), PeopleCount: 9,
		},
		"f@x.com: setting changed, whoCanJoin: A → B. By jo@x.com via GAM": {Change: setting},
	} {
		if change.Sensitive = "f@x.com"; change.String() != want {
			t.Errorf("got  %s\nwant %s", change, want)
		}
	}
}

func TestLongestMessageFitsEachFormat(t *testing.T) {
	for _, filler := range []string{"x", "🧗", "a.", "&", `"`} {
		long := strings.Repeat(filler, 4096)
		m := &Message{Title: "t", Archive: long, ChangeCount: 5000, FindingCount: 5000, ChangesCommand: "groupsnap changes --at 7"}
		for range MaxItems {
			m.Changes = append(m.Changes, Change{Change: schema.Change{Kind: schema.MemberAdded, MemberEmail: long}})
			m.Findings = append(m.Findings, schema.Finding{Detail: long})
		}
		slack := m.forSlack()
		for _, block := range slack.Blocks {
			if text := block.Text.Text; len(slack.Blocks) > 50 || text == "" || len(text) > 3000 || !utf8.ValidString(text) {
				t.Errorf("%q: one of %d blocks has %d bytes", filler, len(slack.Blocks), len(text))
			}
		}
		var chat struct{ Text string }
		body, _ := m.encode(Chat)
		if err := json.Unmarshal(body, &chat); err != nil || len(chat.Text) > 20000 ||
			!strings.Contains(chat.Text, "and 4992 more. See them all with: groupsnap changes --at 7") {
			t.Errorf("%q: Chat gets %d bytes, %v", filler, len(chat.Text), err)
		}
	}
}

func TestNew(t *testing.T) {
	for address, want := range map[string]string{
		"https://hooks.slack.com/services/SECRET": Slack, "https://chat.googleapis.com/v1/spaces/A/messages?key=SECRET": Chat,
		"https://hooks.slack.com.example.com/SECRET": JSON, "http://127.0.0.1:1/SECRET": JSON, "http://[::1]/SECRET": JSON,
		"http://example.com/SECRET": "", "hooks.slack.com/SECRET": "", "https://%zz/SECRET": "", "file:///SECRET": "",
	} {
		hook, err := New(address, "")
		if err == nil && hook.format != want || err != nil && (want != "" || strings.Contains(err.Error(), "SECRET")) {
			t.Errorf("%s gave %v, %v; want %q", address, hook, err, want)
		}
	}
}

func TestPost(t *testing.T) {
	for name, c := range map[string]struct {
		statuses   []int // 0 drops the connection
		retryAfter string
		want       string
	}{
		"429 passes":    {[]int{429, 429, 200}, "0", ""},
		"429 stays":     {[]int{429, 429, 429, 429}, "0", "answered 429"},
		"429 for long":  {[]int{429}, "3600", "answered 429"},
		"redirect":      {[]int{307}, "", "not followed"},
		"gone":          {[]int{404}, "", "still exist"},
		"rejected":      {[]int{400}, "", "--notify-format"},
		"reply is lost": {[]int{0}, "", "may or may not"},
	} {
		var posts atomic.Int64
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			status := c.statuses[min(int(posts.Add(1)), len(c.statuses))-1]
			if status == 0 {
				panic(http.ErrAbortHandler)
			}
			w.Header().Set("Retry-After", c.retryAfter)
			w.Header().Set("Location", "/SECRET/elsewhere")
			http.Error(w, r.URL.Path, status)
		}))
		hook, _ := New(server.URL+"/SECRET", "")
		got := ""
		if err := hook.Post(t.Context(), &Message{ID: "a"}); err != nil {
			got = err.Error()
		}
		if int(posts.Load()) != len(c.statuses) || !strings.Contains(got, c.want) || (got == "") != (c.want == "") || strings.Contains(got, "SECRET") {
			t.Errorf("%s: %d posts, and %q", name, posts.Load(), got)
		}
		server.Close()
		if err := hook.Post(t.Context(), &Message{}); err == nil || strings.Contains(err.Error(), "127.0.0.1") {
			t.Errorf("a closed port gave %v", err)
		}
	}
}
