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
		lines := append([]string{text}, m.links(markupLink)...)
		return json.Marshal(map[string]string{"text": strings.Join(lines, "\n")})
	}
	return json.Marshal(struct {
		*Message
		Text string `json:"text"`
	}{Message: m, Text: m.plainText()})
}

func (m *Message) plainText() string {
	return strings.Join(slices.Concat([]string{m.Title}, m.lines(), m.links(bareLink)), "\n")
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
	whole := shorten(strings.ReplaceAll(m.plainText(), "&", "&amp;"), 39000)
	header := slackBlock{Type: "header", Text: slackText{Type: "plain_text", Text: m.Title}}
	out := slackMessage{Text: whole, Blocks: []slackBlock{header}}
	pack := func(kind string, lines []string) {
		for i, line := range lines {
			last := &out.Blocks[len(out.Blocks)-1].Text
			if i > 0 && len(last.Text)+len(line) < sectionBytes {
				last.Text += "\n" + line
			} else {
				text := slackText{Type: kind, Text: line, Verbatim: kind == "mrkdwn"}
				out.Blocks = append(out.Blocks, slackBlock{Type: "section", Text: text})
			}
		}
	}
	pack("plain_text", m.lines())
	pack("mrkdwn", m.links(func(link Link) string { return strings.ReplaceAll(markupLink(link), "&", "&amp;") }))
	return out
}
