package notify_test

import (
	"encoding/json"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestMessageInEachFormat(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t)
	h := w.NewHook()
	w.Add("climbing@example.com", "x@example.com")
	w.Export()
	h.Take(0)
	for _, format := range []string{"json", "slack", "chat"} {
		w.Config.NotifyFormat = format
		w.By("lena.fox@example.com").Add("accounts-payable@example.com", format+"@partner.example")
		w.Do("PATCH", fixture.GroupsPath+"/finance@example.com",
			`{"name":"<!channel> <users/all> <https://evil.example|`+format+`> @here www.evil.example\n`+"```"+`"}`)
		s := w.WantLook(export.Complete)
		got := fixture.Convert[struct {
			Text   string
			Blocks []struct{ Text struct{ Type, Text string } }
		}](t, json.RawMessage(h.Take(1)[0]))
		expect.Equal(t, len(got.Blocks) > 0, format == "slack")
		for _, block := range got.Blocks {
			expect.Equal(t, block.Text.Type, "plain_text")
			got.Text += "\n" + block.Text.Text
		}
		expect.Text(t, got.Text, "2 sensitive changes", s.ManifestSHA256, "By lena.fox@example.com",
			format+"@partner.example (outsider) gained access to finance@example.com through accounts-payable@example.com")
		expect.Equal(t, regexp.MustCompile(`[<>]|://|@here|evil\.example`).FindAllString(got.Text, -1), nil)
		expect.Equal(t, strings.Count(got.Text, "```"), map[string]int{"chat": 2}[format])
	}
}

func TestOnlyNewHighFindingsAreTold(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...)
	h := w.NewHook()
	w.Export()
	h.Take(0)
	w.Do("PATCH", fixture.SettingsPath+"/sales@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.Export()
	expect.Text(t, h.One().Text, "1 new high finding", "anyone-can-join in sales@example.com")
	w.Export()
	h.Take(0)
}

func TestFailedMessageIsSentLaterAndOnlyOnce(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithSensitive("finance@example.com").CreateOnly()
	w.Export()
	w.Add("finance@example.com", "before@example.com")
	w.Export()
	h := w.NewHook()
	w.Export()
	h.Take(0) // turning it on replays nothing

	w.Add("finance@example.com", "a@example.com")
	h.Answer(429, 200)
	w.Export()
	expect.Equal(t, h.One().Snapshot, 4)

	h.Answer(500, 429, 429, 429, 429)
	for _, member := range []string{"b@example.com", "c@example.com"} {
		w.Add("finance@example.com", member)
		w.WantLook(export.Complete)
	}
	h.Take(0)
	w.WantLook(export.Unchanged)
	late := h.Take(2)
	expect.Text(t, late[0], "b@example.com")
	expect.Text(t, late[1], "c@example.com")

	// Nothing says whether a message with a lost reply arrived, so it is sent again under the same id.
	w.Add("finance@example.com", "d@example.com")
	h.Answer(0)
	w.Export()
	lost := h.One()
	w.Export()
	expect.Equal(t, h.One().ID, lost.ID)
	w.Export()
	h.Take(0)
	expect.Text(t, h.Log.String(), "message_failed", "answered 500", "may or may not")
}

func TestRejectedMessageHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t)
	h := w.NewHook()
	h.Answer(400, 400)
	for _, member := range []string{"a@example.com", "b@example.com"} {
		w.Add("finance@example.com", member)
		w.Export()
	}
	expect.Equal(t, h.One().Snapshot, 3)
}

func TestRacingRunsSendEachMessageOnce(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithSensitive("finance@example.com").CreateOnly()
	h := w.NewHook()
	w.Export()
	w.Add("finance@example.com", "a@example.com")
	h.Answer(503)
	w.Export()
	w.Add("finance@example.com", "b@example.com")
	var runs sync.WaitGroup
	for i := range 5 {
		config := w.Config
		config.IfChanged = i > 1
		runs.Go(func() {
			if _, err := export.Run(t.Context(), config); err != nil {
				t.Error(err)
			}
		})
	}
	runs.Wait()
	w.Export()
	expect.Text(t, strings.Join(h.Take(2), ""), "a@example.com", "b@example.com")
}

func TestOneMessageWhenRunsBeginToFail(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithSensitive("finance@example.com").CreateOnly()
	h := w.NewHook()
	w.Export()
	fail := func() {
		t.Helper()
		_, err := w.Run(t.Context())
		expect.Error(t, err)
	}
	for range 2 {
		w.On(fixture.GroupsPath, fixture.Failing(400, "invalid"))
		h.Answer(500)
		fail()
		fail()
		w.WantLook(export.Unchanged) // which does not show that snapshots work
		fail()
		expect.Text(t, h.One().Text, "begun to fail", "cannot list groups")
		w.Heal()
		w.Export()
	}
	for range 2 {
		w.OnAll(fixture.Failing(403, "forbidden"))
		w.WantLook(export.Failed)
		w.WantLook(export.Failed)
		expect.Text(t, h.One().Text, "cannot look")
		w.Heal()
		w.WantLook(export.Unchanged)
	}
	fixture.Cloud.Intercept(w.CloudName, fixture.Failing(403, "forbidden"))
	fail()
	fail()
	expect.Text(t, h.One().Text, "no access")
}
