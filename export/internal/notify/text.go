package notify

import (
	"regexp"
	"strings"
	"unicode"
)

const (
	// A Slack text holds 3,000 characters, and a Chat message 32,000 bytes.
	lineBytes = 900
	listBytes = 8000
)

var (
	// Google Chat has no escape for its markup, so these become look-alikes.
	markup       = strings.NewReplacer("<", "‹", ">", "›", "`", "ˋ")
	plainAddress = regexp.MustCompile(`^\(?[a-z0-9][a-z0-9._+'-]*@[a-z0-9.-]+[.,:)]*$`)
	linkParts    = strings.NewReplacer("://", "[:]//", "@", "＠", "](", "] (")
	hostDot      = regexp.MustCompile(`([\pL\pN_-])[.。．｡]([\pL\pN])`)
)

// plain keeps text on one line, and out of any markup.
func plain(text string) string {
	return markup.Replace(strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text))
}

// defuse also breaks whatever a chat program could turn into a link or a mention. An ordinary address stays whole.
func defuse(text string) string {
	words := strings.Fields(plain(text))
	for i, word := range words {
		if !plainAddress.MatchString(word) {
			// Twice, since the matches in a.b.c overlap.
			words[i] = hostDot.ReplaceAllString(hostDot.ReplaceAllString(linkParts.Replace(word), "$1[.]$2"), "$1[.]$2")
		}
	}
	return strings.Join(words, " ")
}

func shorten(text string, bytes int) string {
	if len(text) <= bytes {
		return text
	}
	return strings.ToValidUTF8(text[:bytes], "") + "…"
}
