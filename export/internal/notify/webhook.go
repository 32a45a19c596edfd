package notify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"syscall"
	"time"

	"github.com/googleapis/gax-go/v2"
)

const (
	// Patience is the longest that Post takes.
	Patience    = 30 * time.Second
	postTimeout = 10 * time.Second
	maxPosts    = 4
)

// ErrRejected marks the refusal of one message, which says nothing of the next.
var ErrRejected = errors.New("check --notify-format")

// Webhook is where messages go. Its URL is a secret, so no error repeats any part of it, or of an answer.
type Webhook struct {
	url    *url.URL
	format string
}

// New checks a webhook's URL. An empty format is chosen by the host.
func New(address, format string) (*Webhook, error) {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" {
		return nil, errors.New("is not a URL. Give the webhook's whole URL, which starts with https://")
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	isLocal := u.Hostname() == "localhost" || ip.IsLoopback()
	if u.Scheme == "http" && !isLocal {
		return nil, errors.New("would send its secret in the clear. Give an https:// URL; http:// is for this machine only")
	}
	byHost := map[string]string{"hooks.slack.com": Slack, "hooks.slack-gov.com": Slack, "chat.googleapis.com": Chat}
	return &Webhook{url: u, format: cmp.Or(format, byHost[u.Hostname()], JSON)}, nil
}

// Post sends a message. It tries again only after a 429, which is the one failure that surely delivered nothing.
func (w *Webhook) Post(ctx context.Context, m *Message) error {
	_, err := w.Try(ctx, m)
	return err
}

// Try is Post, and also gives the webhook's reply in a form that can be shown. That is empty if none came.
func (w *Webhook) Try(ctx context.Context, m *Message) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	body, err := m.encode(w.format)
	if err != nil {
		return "", err
	}
	for posts := 1; ; posts++ {
		got, err := w.post(ctx, m.ID, body)
		if err != nil {
			return "", explain(err)
		}
		pause := time.Duration(posts) * time.Second
		if seconds, err := strconv.ParseUint(got.retryAfter, 10, 31); err == nil {
			pause = time.Duration(seconds) * time.Second
		}
		mayRetry := got.status == http.StatusTooManyRequests && posts < maxPosts && pause <= postTimeout
		if !mayRetry || gax.Sleep(ctx, pause) != nil {
			return fmt.Sprintf("%d %q", got.status, w.quote(got.body)), judge(got.status)
		}
	}
}

type reply struct {
	status           int
	retryAfter, body string
}

func (w *Webhook) post(ctx context.Context, id string, body []byte) (reply, error) {
	target := *w.url
	if w.format == Chat {
		if target.RawQuery != "" {
			target.RawQuery += "&"
		}
		target.RawQuery += "requestId=" + url.QueryEscape(id) // Chat drops a repeat that has the same one
	}
	ctx, cancel := context.WithTimeout(ctx, postTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), bytes.NewReader(body))
	if err != nil {
		return reply{}, err
	}
	request.Header.Set("Content-Type", "application/json; charset=UTF-8")
	request.Header.Set("Idempotency-Key", id)
	client := http.Client{
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes)) // the status has said what matters
	return reply{status: response.StatusCode, retryAfter: response.Header.Get("Retry-After"), body: string(text)}, nil
}

func judge(status int) error {
	switch {
	case status/100 == 2:
		return nil
	case status/100 == 3:
		return fmt.Errorf("the webhook answered %d, a redirect, which is not followed. Give its final URL", status)
	case status == http.StatusBadRequest, status == http.StatusRequestEntityTooLarge,
		status == http.StatusUnprocessableEntity:
		return fmt.Errorf("the webhook answered %d: %w", status, ErrRejected)
	case status/100 == 4 && status != http.StatusTooManyRequests:
		return fmt.Errorf("the webhook answered %d. Check that it and its channel still exist, or make a new one", status)
	}
	return fmt.Errorf("the webhook answered %d, so it is busy or down", status)
}

// explain drops the error's own text, which holds the URL or its host.
func explain(err error) error {
	_, unknownHost := errors.AsType[*net.DNSError](err)
	_, badCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case unknownHost:
		return errors.New("the webhook's host was not found. Check --notify")
	case badCertificate:
		return errors.New("the webhook's certificate is not trusted")
	case errors.Is(err, syscall.ECONNREFUSED):
		return errors.New("the webhook's host refused the connection")
	}
	return errors.New("no answer came from the webhook, so the message may or may not have arrived")
}
