package history_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

// Who had access to finance@ on 31 March?
func ExampleHistory_Access() {
	ctx := context.Background()
	h, err := history.Open(ctx, "gs://my-bucket")
	if err != nil {
		log.Panic(err)
	}
	defer h.Close()
	day, _ := history.ParseSpan("2026-03-31", time.Now().UTC())
	answer, err := h.Access(ctx, history.Query{Group: "finance@example.com", During: day})
	if err != nil {
		log.Panic(err)
	}
	for row := range answer.Rows {
		fmt.Println(row.MemberEmail, row.Start(time.UTC), row.End(time.UTC), row.AddedBy, row.Certainty)
	}
}
