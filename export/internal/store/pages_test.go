package store

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
)

func TestAnOlderPageNeverReplacesANewerOne(t *testing.T) {
	cloud := expect.Must(cloudtest.Start())(t)
	defer cloud.Close()
	bucket := cloud.NewName()
	for _, location := range []string{t.TempDir(), "gs://" + bucket + "/pages"} {
		pages := expect.Must(OpenPages(t.Context(), location))(t)
		files := expect.Must(Open(t.Context(), location))(t)
		put := func(day int) {
			expect.NoError(t, pages.Replace(t.Context(), "index.html", time.Date(2026, 3, day, 2, 0, 0, 0, time.UTC), func(out io.Writer) error {
				_, err := fmt.Fprint(out, "day ", day)
				return err
			}))
		}
		want := func(text string) {
			t.Helper()
			expect.Text(t, string(expect.Must(ReadSmall(t.Context(), files, "index.html"))(t)), text)
		}
		put(1)
		put(3)
		put(2)
		want("day 3")
		if IsBucket(files) { // a newer run gets in between the look and the write
			cloud.Intercept(bucket, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				if r.Method == http.MethodPost {
					cloud.Intercept(bucket, nil)
					put(5)
				}
				next.ServeHTTP(w, r)
			})
			put(4)
			want("day 5")
		}
		expect.NoError(t, errors.Join(pages.Close(), files.Close()))
	}
}
