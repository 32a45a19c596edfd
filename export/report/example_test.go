package report_test

import (
	"context"
	"log"
	"os"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/report"
)

// The page for the first quarter.
func Example() {
	ctx := context.Background()
	h, err := history.Open(ctx, "gs://my-bucket")
	if err != nil {
		log.Panic(err)
	}
	defer h.Close()
	quarter, _ := history.ParseSpan("2026-Q1", time.Now().UTC())
	period, err := h.During(ctx, quarter)
	if err != nil {
		log.Panic(err)
	}
	r, err := report.Gather(ctx, h, period)
	if err != nil {
		log.Panic(err)
	}
	if err := report.WriteHTML(os.Stdout, r); err != nil {
		log.Panic(err)
	}
}
