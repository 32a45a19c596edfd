package export

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/notify"
)

// sendTestMessage is doctor's check of the webhook. A server can say 200 and still drop a message, so its reply is shown.
func (d *doctor) sendTestMessage(ctx context.Context) error {
	webhook, err := d.newWebhook()
	if err != nil {
		return err
	}
	reply, err := webhook.Try(ctx, &notify.Message{
		ID: "test-" + rand.Text(), Event: notify.EventTest, Title: "groupsnap: this is a test message from doctor",
		Archive: d.Archive,
	})
	d.seen = "the webhook replied " + reply
	if err != nil && reply != "" {
		return fmt.Errorf("%w. It replied %s", err, reply)
	}
	return err
}

// newWebhook returns nil if there is none. Its error, unlike that for any other setting, does not repeat the value.
func (c Config) newWebhook() (*notify.Webhook, error) {
	if c.Notify == "" {
		return nil, nil
	}
	webhook, err := notify.New(strings.TrimSpace(c.Notify), c.NotifyFormat)
	if err != nil {
		return nil, &ConfigError{fmt.Sprintf("--notify (%s) %s", Variable("notify"), err)}
	}
	return webhook, nil
}
