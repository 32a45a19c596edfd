package export

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/notify"
)

// sendTestMessage is doctor's check of the webhook.
func (c Config) sendTestMessage(ctx context.Context) error {
	webhook, err := c.newWebhook()
	if err != nil {
		return err
	}
	return webhook.Post(ctx, &notify.Message{
		ID: "test-" + rand.Text(), Event: notify.EventTest, Title: "groupsnap: this is a test message from doctor",
		Archive: c.Archive,
	})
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
