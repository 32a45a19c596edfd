package decide_test

import (
	"fmt"

	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/schema"
)

func ExampleMembers() {
	ana := schema.Member{Email: "ana@example.com", Role: schema.RoleMember}
	ben := schema.Member{Email: "ben@example.com", Role: schema.RoleMember}
	known := decide.Known{Rows: []schema.Member{ana, ben}, Count: 2, Whole: true, Tracked: true}

	reading := decide.Reading{List: []schema.Member{ana}, Count: 1}
	verdict := decide.Members(known, []decide.Reading{reading})
	fmt.Println("the list lacks Ben, so ask about", verdict.Get)

	reading.Gets = map[string]decide.Get{ben.Email: {Member: nil}}
	verdict = decide.Members(known, []decide.Reading{reading})
	fmt.Println("if Google does not find him:", len(verdict.Rows), verdict.State)

	reading.Gets = map[string]decide.Get{ben.Email: {Member: &ben}}
	reading.Count = 2
	verdict = decide.Members(known, []decide.Reading{reading})
	fmt.Println("if it finds and counts him:", len(verdict.Rows), verdict.State)

	// Output:
	// the list lacks Ben, so ask about [ben@example.com]
	// if Google does not find him: 1 read
	// if it finds and counts him: 2 read
}
