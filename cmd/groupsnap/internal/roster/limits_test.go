package roster

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"
)

// rawBook is a workbook whose one sheet has a header, and then start, a piece many times over, and end.
func rawBook(t testing.TB, start, piece string, times int, end string) []byte {
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	var part io.Writer
	for _, p := range [][2]string{
		{"xl/workbook.xml", `<workbook xmlns:r="r"><sheets><sheet name="A" r:id="1"/></sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="1" Target="/xl/a.xml"/></Relationships>`},
		{"xl/a.xml", "<worksheet><sheetData><row>" + inline("group") + inline("member") + "</row>" + start},
	} {
		var err error
		part, err = archive.Create(p[0])
		check(t, err)
		_, err = io.WriteString(part, p[1])
		check(t, err)
	}
	for range times {
		_, err := io.WriteString(part, piece)
		check(t, err)
	}
	_, err := io.WriteString(part, end)
	check(t, err)
	check(t, archive.Close())
	return content.Bytes()
}

const endOfSheet = "</sheetData></worksheet>"

func inline(text string) string { return `<c t="inlineStr"><is><t>` + text + `</t></is></c>` }

type oversize struct {
	content []byte
	refusal string
}

// oversizeFiles has cells and lines of the given size.
func oversizeFiles(t testing.TB, megabytes int) map[string]oversize {
	const header = "group,member\n"
	megabyte := strings.Repeat("x", 1<<20)
	return map[string]oversize{
		"a line of commas": {[]byte(header + strings.Repeat(",", 5<<20)), "line 2: the row is over the limit of 16384 columns"},
		"an endless line":  {[]byte(header + strings.Repeat(megabyte, megabytes)), "line 2: the row is over the limit of 16 MiB"},
		"an open quote":    {[]byte(header + `"` + strings.Repeat(megabyte+"\n", megabytes)), "line 2: a cell is over the limit of 8 MiB"},
		"a bad cell":       {[]byte(header + "g@x.io," + megabyte), `line 2: "xxxxxxxx`},
		"a huge cell": {
			rawBook(t, `<row><c t="str"><v>`, megabyte, megabytes, "</v></c></row>"+endOfSheet), "row 2: a cell is over the limit of 8 MiB",
		},
		"a wide row":        {rawBook(t, "<row>", "<c/>", 100_000, "</row>"+endOfSheet), "row 2: the row is over the limit of 16384 columns"},
		"a sheet cut short": {rawBook(t, "<row>"+inline("g@x.io")+"</row>", "", 0, ""), "no readable .xlsx"},
	}
}

// allocatedBy counts all that is allocated, which is more than is ever held.
func allocatedBy(work func()) (megabytes uint64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return (after.TotalAlloc - before.TotalAlloc) >> 20
}

func TestOversizeFilesAreRefusedBriefly(t *testing.T) {
	for name, file := range oversizeFiles(t, 20) {
		var err error
		megabytes := allocatedBy(func() { _, err = parse(inMemory(file.content), Options{}) })
		if err == nil || !strings.Contains(err.Error(), file.refusal) || len(err.Error()) > 300 || megabytes > 200 {
			t.Errorf("%s took %d MB and gave %.400v", name, megabytes, err)
		}
	}
}

func rowsReaching(t testing.TB, column string, count int) []byte {
	row := "<row>" + inline("g@x.io") + inline("a@x.io") + `<c r="` + column + `1"><v>7</v></c></row>`
	return rawBook(t, "", row, count, endOfSheet)
}

func TestAValueInTheLastColumnCostsNoMore(t *testing.T) {
	cost := func(column string) uint64 {
		content := rowsReaching(t, column, 2000)
		return allocatedBy(func() {
			file, err := parse(inMemory(content), Options{})
			check(t, err)
			if len(file.Entries) != 2000 || !strings.Contains(file.Remarks[0], column+" (no title)") {
				t.Errorf("read %d, saying %q", len(file.Entries), file.Remarks)
			}
		})
	}
	near := cost("C")
	if far := cost("XFD"); far > 2*near {
		t.Errorf("column XFD took %d MB, and column C %d MB", far, near)
	}
}

func BenchmarkRefusing(b *testing.B) {
	for name, file := range oversizeFiles(b, 250) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := parse(inMemory(file.content), Options{}); err == nil {
					b.Fatal("it was read")
				}
			}
		})
	}
}

func BenchmarkReading(b *testing.B) {
	options := Options{Zone: time.UTC}
	for _, count := range []int{10_000, 100_000} {
		var review, hr strings.Builder
		review.WriteString("Group,Member,Role,Action,Reviewer")
		hr.WriteString("Name,Work Email,Status,Hire Date,Termination Date")
		for i := range count {
			fmt.Fprintf(&review, "\ng%d@x.io,p%d@x.io,MEMBER,%s,o%[1]d@x.io", i/50, i, []string{"Keep", "Remove"}[i%2])
			fmt.Fprintf(&hr, "\nPerson %d,p%[1]d@x.io,Terminated,2020-01-15,2026-03-%02d", i, 1+i%28)
		}
		for _, file := range []struct {
			name    string
			content []byte
		}{
			{"review.csv", []byte(review.String())},
			{"review.xlsx", []byte(bookOf(b, "A\n"+review.String()))},
			{"hr.csv", []byte(hr.String())},
			{"column-C.xlsx", rowsReaching(b, "C", count)},
			{"column-XFD.xlsx", rowsReaching(b, "XFD", count)},
		} {
			b.Run(fmt.Sprint(file.name, "/", count), func(b *testing.B) {
				for b.Loop() {
					var err error
					if file.name == "hr.csv" {
						_, err = parseLeavers(inMemory(file.content), options)
					} else {
						_, err = parse(inMemory(file.content), options)
					}
					check(b, err)
				}
			})
		}
	}
}
