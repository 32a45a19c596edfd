package main

import (
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/archive"
)

// leaver tests someone who left on 10 March at 17:00. It keeps the rows of the groups that people are directly in.
func (w *whoWorld) leaver(address string) whoAnswer {
	w.t.Helper()
	file := w.file("Work Email,Termination Date", whoAddress(address)+",2026-03-10T17:00:00Z")
	return w.ask("leavers", file).where("group_email", "finance", "sales")
}

func TestWhoALeaversAddressStaysHersWhoeverGetsIt(t *testing.T) {
	heirs := map[string]func(*whoWorld){
		"nobody":               func(*whoWorld) {},
		"her manager as alias": func(w *whoWorld) { w.addAlias("users", "mia", "ana") },
		"a group as alias":     func(w *whoWorld) { w.addAlias("groups", "sales", "ana") },
		"a new group": func(w *whoWorld) {
			w.createGroup("ana")
			w.add("sales", "ana")
		},
	}
	for heir, passOn := range heirs {
		for when, day := range map[string]string{"long before": "01-20", "before": "03-09", "after": "03-11"} {
			t.Run(heir+" "+when, func(t *testing.T) {
				whoEachCollection(t, func(_ *testing.T, w *whoWorld) {
					w.at("01-10 02:00").snapshot()
					w.at(day+" 09:00").rename("ana", "old.ana")
					w.at(day+" 09:05").setSuspended("old.ana", true)
					passOn(w.at(day + " 09:10"))
					w.at(day + " 12:00").snapshot()
					w.at("03-15 02:00").snapshot()
					w.leaver("ana").want("member_email group_email result", "ana finance still_member").
						wantStatus(exitFound)
				})
			})
		}
	}
}

func TestWhoALeaverIsNotTheAccountThatGotHerAddressAfterwards(t *testing.T) {
	for heir, passOn := range map[string]func(*whoWorld){
		"a colleague": func(w *whoWorld) { w.rename("bo", "ana") },
		"a new account": func(w *whoWorld) {
			w.hire("ana")
			w.add("sales", "ana")
		},
	} {
		t.Run(heir, func(t *testing.T) {
			whoEachCollection(t, func(_ *testing.T, w *whoWorld) {
				w.at("03-01 02:00").snapshot()
				w.at("03-11 09:00").rename("ana", "old.ana")
				w.at("03-12 02:00").snapshot()
				passOn(w.at("03-13 09:00"))
				w.at("03-15 02:00").snapshot()
				w.leaver("ana").want("group_email result", "finance still_member")
			})
		})
	}
}

func TestWhoALeaverIsEveryAccountThatHadTheAddressInHerLastMonth(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-09 09:00").rename("ana", "old.ana")
	w.at("03-09 10:00").hire("ana")
	w.at("03-09 11:00").add("sales", "ana")
	w.at("03-15 02:00").snapshot()
	w.leaver("ana").want("group_email result", "finance still_member", "sales still_member")
}

func TestWhoALeaverWasRenamedBeforeTheFirstSnapshot(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-11 09:00").rename("ana", "old.ana")
	w.at("03-11 09:10").addAlias("users", "mia", "ana")
	w.at("03-15 02:00").snapshot()
	w.leaver("ana").want("group_email result", "finance still_member")
}

func TestWhoALeaverIsFoundInAnAliasDomain(t *testing.T) {
	w := newWhoOffice(t)
	w.addAlias("users", "ana", "a.silva")
	w.at("03-01 02:00").snapshot()
	w.at("03-15 02:00").snapshot()
	for _, address := range []string{"ana@example.net", "a.silva@example.net"} {
		w.leaver(address).want("member_email group_email result", address+" finance still_member")
		w.ask("members", "--member", address).want("group_email email", "finance ana")
		w.ask("access", "--direct", "--member", address).want("group_email member_email", "finance ana")
	}

	// Her manager's alias brings the twin in the alias domain with it.
	w.at("03-16 09:00").rename("ana", "old.ana")
	w.at("03-16 09:10").addAlias("users", "mia", "ana")
	w.at("03-17 02:00").snapshot()
	w.leaver("ana@example.net").want("group_email result", "finance still_member")
}

func TestWhoALeaverRenamedBeforeLeavingIsFoundInAnAliasDomain(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-08 09:00").rename("ana", "old.ana")
	w.at("03-08 09:10").addAlias("users", "mia", "ana")
	w.at("03-09 02:00").snapshot()
	w.at("03-15 02:00").snapshot()
	w.leaver("ana@example.net").where("group_email", "finance").want("result", "still_member")
}

func TestWhoARowFromBeforeHerAccountIsHers(t *testing.T) {
	for name, isRenamed := range map[string]bool{"under her address": false, "after her rename": true} {
		t.Run(name, func(t *testing.T) {
			whoEachCollection(t, func(_ *testing.T, w *whoWorld) {
				w.at("02-01 09:00").addRow("sales", "999", "cy")
				w.at("02-02 02:00").snapshot()
				id := w.at("02-03 09:00").hire("cy")
				w.at("02-03 10:00").add("finance", "cy")
				w.at("03-01 02:00").snapshot()
				w.at("03-10 18:00").remove("finance", "cy")
				address := "cy"
				if isRenamed {
					address = "old.cy"
					w.at("03-10 18:10").rename("cy", address)
				}
				w.at("03-10 18:20").setSuspended(address, true)
				w.at("03-11 02:00").snapshot()
				w.at("03-15 02:00").snapshot()
				w.leaver("cy").want("group_email result", "finance on_time", "sales still_member")
				w.ask("leavers").where("group_email", "sales").want("result", "still_member")
				for _, name := range []string{whoAddress(address), id} {
					w.ask("access", "--direct", "--member", name).want("group_email", "finance", "sales")
					w.ask("members", "--member", name).want("group_email member_id", "sales 999")
				}
			})
		})
	}
}

// workbookRemoving writes the review workbook, and marks a member's rows remove and the others keep.
func (w *whoWorld) workbookRemoving(member string) string {
	w.t.Helper()
	path := filepath.Join(w.t.TempDir(), "review.xlsx")
	w.run("report", "--out", path).wantStatus(exitDone)
	book, err := excelize.OpenFile(path)
	w.check(err)
	defer book.Close()
	rows, err := book.GetRows("Members")
	w.check(err)
	cell := func(column string, row int) string {
		letters, err := excelize.ColumnNumberToName(slices.Index(rows[0], column) + 1)
		w.check(err)
		return letters + strconv.Itoa(row+1)
	}
	for i := 1; i < len(rows); i++ {
		decision := "keep"
		if rows[i][slices.Index(rows[0], "email")] == whoAddress(member) {
			decision = "remove"
		}
		w.check(book.SetCellStr("Members", cell("decision", i), decision))
		w.check(book.SetCellStr("Members", cell("reviewer", i), "audit@example.com"))
	}
	w.check(book.Save())
	return path
}

func TestWhoAReviewFollowsAGroupThatIsRenamedAndMadeAnew(t *testing.T) {
	whoEachCollection(t, func(_ *testing.T, w *whoWorld) {
		w.at("03-01 02:00").snapshot()
		workbook := w.workbookRemoving("ana")
		withoutIDs := w.file("group,member,decision", "finance@example.com,ana@example.com,remove")
		w.at("03-01 10:00").renameGroup("finance", "finance-old")
		w.at("03-01 10:05").dropAlias("groups", "finance-old", "finance")
		w.at("03-01 10:10").createGroup("finance")
		w.at("03-02 02:00").snapshot()
		w.ask("compare", workbook).want("kind member_email", "not_removed ana").wantStatus(exitFound)
		w.ask("compare", withoutIDs).wantOneOf("kind", "not_removed", "unknown").wantStatus(exitFound)

		// The row is about the old group, whoever joins the new one.
		w.at("03-02 10:00").remove("finance-old", "ana")
		w.at("03-02 10:05").add("finance", "ana")
		w.at("03-03 02:00").snapshot()
		w.ask("compare", workbook).want("kind group_email member_email", "removed finance-old ana")
	})
}

func TestWhoAReviewFollowsAPersonWhoseAddressPassedOn(t *testing.T) {
	whoEachCollection(t, func(_ *testing.T, w *whoWorld) {
		w.at("03-01 02:00").snapshot()
		workbook := w.workbookRemoving("ana")
		withoutIDs := w.file("group,member,decision", "finance@example.com,ana@example.com,remove")
		w.at("03-01 10:00").rename("ana", "old.ana")
		w.at("03-01 11:00").hire("ana")
		w.at("03-01 12:00").add("finance", "ana")
		w.at("03-02 02:00").snapshot()
		w.at("03-02 10:00").remove("finance", "ana")
		w.at("03-03 02:00").snapshot()
		w.ask("compare", workbook).want("kind", "not_removed")
		w.ask("compare", withoutIDs).wantOneOf("kind", "not_removed", "unknown")

		w.at("03-03 10:00").remove("finance", "old.ana")
		w.at("03-03 11:00").add("finance", "ana")
		w.at("03-04 02:00").snapshot()
		w.ask("compare", workbook).want("kind", "removed")
	})
}

func TestWhoAnIDThatNeverWentWithTheAddressDecidesNothing(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-01 10:00").remove("finance", "ana")
	w.at("03-02 02:00").snapshot()
	// Ana's row was copied, and its addresses were typed over.
	review := w.file("group_email,email,decision,group_id,member_id", "sales@example.com,bo@example.com,remove,0fin,101")
	w.ask("compare", review).want("kind group_email member_email", "not_removed sales bo")
}

func TestWhoAReviewIgnoresDotsAtGmail(t *testing.T) {
	for _, c := range []struct{ marked, stays string }{
		{"kim.vale@gmail.com", "kimvale@gmail.com"},
		{"kimvale@gmail.com", "kim.vale@gmail.com"},
		{"Kim.Vale@googlemail.com", "kimvale@googlemail.com"},
		{"kim.vale@googlemail.com", "kimvale@gmail.com"},
	} {
		t.Run(c.marked, func(t *testing.T) {
			w := newWhoOffice(t)
			w.add("finance", c.stays)
			w.at("03-01 02:00").snapshot()
			review := w.file("group,member,decision", "finance@example.com,"+c.marked+",remove")
			w.ask("compare", review).want("kind", "not_removed").wantStatus(exitFound)
			roster := w.file("group,member", "finance@example.com,ana@example.com jon@example.com "+c.marked)
			w.ask("compare", roster).want("kind member_email").wantStatus(exitDone)
		})
	}
}

func TestWhoARosterMindsDotsElsewhere(t *testing.T) {
	w := newWhoOffice(t)
	w.add("finance", "kimvale@partner.example")
	w.at("03-01 02:00").snapshot()
	roster := w.file("group,member", "finance@example.com,ana@example.com jon@example.com kim.vale@partner.example")
	w.ask("compare", roster).
		want("kind member_email", "missing kim.vale@partner.example", "extra kimvale@partner.example")
}

func TestWhoThePartBeforeTheAtBeatsADisplayName(t *testing.T) {
	w := newWhoOffice(t)
	w.config.Collect = []archive.Part{archive.Members}
	w.edit("PATCH", "groups/0sal", `{"name":"Finance"}`)
	w.at("03-01 02:00").snapshot()
	for _, name := range []string{"finance", "Finance", "Ledger"} {
		w.ask("members", "--group", name).want("group_email email", "finance ana", "finance jon")
		w.ask("access", "--group", name).want("group_email member_email", "finance ana", "finance jon")
		roster := w.file("group,member", name+",ana@example.com")
		w.ask("compare", roster).want("kind group_email member_email", "extra finance jon")
	}
}
