package notify

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
)

const (
	maxReplyBytes = 4096
	// shortestSecret keeps a part of the URL such as v1 from blotting out the reply's own words.
	shortestSecret = 4
)

// quote makes a webhook's reply safe to show. A server can repeat the URL that it was asked for, so each part is hidden.
func (w *Webhook) quote(reply string) string {
	parts := strings.FieldsFunc(w.url.String(), func(r rune) bool { return strings.ContainsRune("/?&=#:@", r) })
	for _, part := range slices.Clone(parts) {
		if decoded, err := url.PathUnescape(part); err == nil {
			parts = append(parts, decoded, url.QueryEscape(decoded))
		}
	}
	slices.SortFunc(parts, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	for _, part := range parts {
		if len(part) >= shortestSecret {
			reply = strings.ReplaceAll(reply, part, "[hidden]")
		}
	}
	return shorten(strings.Join(strings.Fields(plain(reply)), " "), 200)
}
