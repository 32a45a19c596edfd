package workspace

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unique"

	"google.golang.org/api/googleapi"

	"github.com/groupsnap/groupsnap/schema"
)

const maxSettingsBytes = 1 << 20

// ErrNoSettings means that Google keeps no settings for the group, which is no failure.
var ErrNoSettings = errors.New("the group has no settings")

// Settings is one group's settings, in order of name. Groups share most values,
// so each costs one word of memory.
type Settings []unique.Handle[setting]

type setting struct {
	name, value string
	isJSON      bool
}

// Records returns the settings as rows, without their group and snapshot.
func (s Settings) Records() []schema.Setting {
	rows := make([]schema.Setting, len(s))
	for i, handle := range s {
		value := handle.Value()
		rows[i] = schema.Setting{Setting: value.name, Value: value.value, IsJSON: value.isJSON}
	}
	return rows
}

// Settings reads a group's settings. It decodes the JSON itself, because the
// generated client drops the keys that it does not know.
func (c *Client) Settings(ctx context.Context, email string) (Settings, error) {
	reserved := strings.HasPrefix(email, "abuse@") || strings.HasPrefix(email, "postmaster@")
	return call(ctx, c.api, func(ctx context.Context) (Settings, error) {
		escaped := url.PathEscape(email)
		settings, err := c.fetchSettings(ctx, escaped)
		if err != nil && strings.Contains(email, "/") && c.api.classify(err).status == http.StatusNotFound {
			// Some of Google's front ends decode the path once before they route it.
			settings, err = c.fetchSettings(ctx, strings.ReplaceAll(escaped, "%2F", "%252F"))
		}
		if err == nil {
			return settings, nil
		}
		f := c.api.classify(err)
		switch {
		case reserved && (f.kind == final || f.kind == unsigned):
			f.cause = ErrNoSettings
		case f.kind == final && f.status == http.StatusBadRequest:
			f.kind = passing
		}
		return nil, f
	})
}

func (c *Client) fetchSettings(ctx context.Context, escaped string) (Settings, error) {
	target := c.baseURL("www.googleapis.com") + "groups/v1/groups/" + escaped + "?alt=json&prettyPrint=false"
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return nil, err
	}
	response, err := c.api.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if err := googleapi.CheckResponse(response); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxSettingsBytes))
	if err != nil {
		return nil, err
	}
	return parseSettings(body)
}

func parseSettings(body []byte) (Settings, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(body, &fields); err != nil {
		return nil, err
	}
	settings := make(Settings, 0, len(fields))
	found := false
	for name, raw := range fields {
		value, err := parseSetting(name, raw)
		if err != nil {
			return nil, err
		}
		settings = append(settings, unique.Make(value))
		found = found || !schema.RepeatsGroup(name)
	}
	if !found {
		return nil, errors.New("an answer without settings")
	}
	slices.SortFunc(settings, func(a, b unique.Handle[setting]) int { return cmp.Compare(a.Value().name, b.Value().name) })
	return settings, nil
}

func parseSetting(name string, raw json.RawMessage) (setting, error) {
	s := setting{name: name, isJSON: raw[0] != '"'}
	if !s.isJSON {
		err := json.Unmarshal(raw, &s.value)
		return s, err
	}
	// Encoding it again fixes the spacing and the order of keys, which are no change.
	var value any
	decoder := json.NewDecoder(strings.NewReader(string(raw)))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return s, err
	}
	canonical, err := json.Marshal(value)
	s.value = string(canonical)
	return s, err
}
