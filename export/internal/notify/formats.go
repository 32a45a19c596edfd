package notify

import (
	"encoding/json"
	"slices"
	"strings"
)

// The formats.
const (
	Slack = "slack"
	Chat  = "chat"
	JSON  = "json"
)

func (m *Message) encode(format string) ([]byte, error) {
	switch format {
	case Slack:
		return json.Marshal(m.forSlack())
	case Chat:
		// The code block keeps * and _ in users' text from becoming bold or italic.
		text := "*" + m.Title + "*\n```\n" + strings.Join(m.lines(), "\n") + "\n```"
		return json.Marshal(map[string]string{"text": strings.Join(append([]string{text}, m.links(markupLink)...), "\n")})
	}
	lines := append(append([]string{m.Title}, m.lines()...), m.links(bareLink)...)
	return json.Marshal(struct {
		*Message
		Text string `json:"text"`
	}{m, strings.Join(lines, "\n")})
}

func (m *Message) links(write func(Link) string) (lines []string) {
	for _, link := range m.Reports {
		lines = append(lines, write(link))
	}
	return lines
}

func bareLink(link Link) string { return plain(link.URL) }

// markupLink is the same in Slack and in Chat.
func markupLink(link Link) string {
	if !strings.HasPrefix(link.URL, "https://") {
		return bareLink(link)
	}
	return "<" + link.URL + "|" + link.Name + ">"
}

type slackMessage struct {
	Text        string       `json:"text"`
	Markup      bool         `json:"mrkdwn"`
	Blocks      []slackBlock `json:"blocks"`
	UnfurlLinks bool         `json:"unfurl_links"`
	UnfurlMedia bool         `json:"unfurl_media"`
}

type slackBlock struct {
	Type string    `json:"type"`
	Text slackText `json:"text"`
}

type slackText struct {
	Type     string `json:"type"`
	Text     string `json:"text"`
	Verbatim bool   `json:"verbatim,omitempty"`
}

func (m *Message) forSlack() slackMessage {
	const sectionBytes = 2900
	// Some receivers show only the text, so it has everything. Slack cuts it at 40,000 characters.
	whole := strings.Join(slices.Concat([]string{m.Title}, m.lines(), m.links(bareLink)), "\n")
	whole = shorten(strings.ReplaceAll(whole, "&", "&amp;"), 39000)
	out := slackMessage{Text: whole, Blocks: []slackBlock{{"header", slackText{Type: "plain_text", Text: m.Title}}}}
	pack := func(kind string, lines []string) {
		for i, line := range lines {
			if last := &out.Blocks[len(out.Blocks)-1].Text; i > 0 && len(last.Text)+len(line) < sectionBytes {
				last.Text += "\n" + line
			} else {
				out.Blocks = append(out.Blocks, slackBlock{"section", slackText{kind, line, kind == "mrkdwn"}})
			}
		}
	}
	pack("plain_text", m.lines())
	pack("mrkdwn", m.links(func(link Link) string { return strings.ReplaceAll(markupLink(link), "&", "&amp;") }))
	return out
}
