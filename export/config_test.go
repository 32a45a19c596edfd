package export

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestSettingsFromTheEnvironment(t *testing.T) {
	t.Setenv("GROUPSNAP_COLLECT", " Settings, members,settings ")
	t.Setenv("GROUPSNAP_INTERNAL_DOMAIN", "A.example, @b.example")
	t.Setenv("GROUPSNAP_TIMEOUT", "90s")
	t.Setenv("GROUPSNAP_RATE", "5")
	t.Setenv("GROUPSNAP_ARCHIVE", "")
	c := DefaultConfig()
	if err := errors.Join(c.ReadEnv("rate"), c.Validate()); err != nil {
		t.Fatal(err)
	}
	c = c.normalised()
	if got, want := fmt.Sprint(c.Collect, c.InternalDomains, c.Timeout, c.Rate, " ", c.Archive), "[members settings] [a.example b.example] 1m30s 2400 ./groupsnap-archive"; got != want {
		t.Errorf("got %s; want %s", got, want)
	}
}

func TestValidate(t *testing.T) {
	for setting, valid := range map[string]bool{
		"api-endpoint=http://127.0.0.1:8900": true, "api-endpoint=http://localhost:1/": true, "api-endpoint=http://[::1]:1": true,
		"api-endpoint=https://proxy.example": true, "api-endpoint=http://proxy.example": false, "api-endpoint=127.0.0.1:8900": false,
		"api-endpoint=http://127.0.0.1.evil.example": false, "api-endpoint=http://127.0.0.1@evil.example": false,
		"archive=gs://bucket/a/b": true, `archive=C:/data`: true, "archive=gs://": false, "archive=s3://bucket": false, "archive=gs:/bucket": false,
		"bigquery=p-1.d_1": true, "bigquery=p-1:d": true, "bigquery=example.com:p.d": true, "bigquery=d": false, "bigquery=p.d.t": false, "bigquery=p.d`;--": false,
		"collect=none": true, "collect=all": true, "collect=none,members": false, "collect=people": false,
		"customer=example.com": false, "domain=a.example,b.example": false, "service-account=key.json": false, "subject=admin": false,
		"internal-domain=a@b.example": false, "rate=0": false, "timeout=-1s": false, "timeout=0": true,
		"reports=Monthly": true, "reports=weekly": false, "notify-format=slack": true, "notify-format=teams": false,
		"notify=https://hooks.example/x": true, "notify=http://hooks.example/x": false,
	} {
		c := DefaultConfig()
		name, value, _ := strings.Cut(setting, "=")
		if err := c.Flags().Set(name, value); err != nil {
			t.Fatal(err)
		}
		if err := c.Validate(); (err == nil) != valid || err != nil && !strings.Contains(err.Error(), "--"+name) {
			t.Errorf("%s gave %v", setting, err)
		}
	}
}
