package roster

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

// comparer sets files beside a small tenant, and gives the differences or the error as lines.
func comparer(t *testing.T) func(content string) []string {
	h := snapshotOf(t, []sandbox.Group{
		{ID: "01a", Email: "lab@example.com", Name: "Lab", Aliases: []string{"science@example.com"}, Members: []sandbox.Member{
			{ID: "116000000000000000001", Email: "ida@example.com", Role: "OWNER", Type: "USER"},
			{ID: "116000000000000000002", Email: "d'arcy@example.com", Role: "MEMBER", Type: "USER"},
			{ID: "116000000000000000003", Email: "+tag@example.com", Role: "MEMBER", Type: "USER"},
		}},
		{ID: "02b", Email: "staff@example.com", Members: []sandbox.Member{{ID: "C01abc234", Role: "MEMBER", Type: "CUSTOMER"}}},
		{ID: "03c", Email: "unnamed@example.com", Members: []sandbox.Member{{ID: "4", Email: "x@example.com"}}},
	})
	s, _ := h.Latest(t.Context())
	return func(content string) (lines []string) {
		r, err := parse(inMemory([]byte(content)), Options{})
		var differences []history.Difference
		if err == nil {
			differences, err = h.Compare(t.Context(), s, &r.Roster, nil)
		}
		if err != nil {
			return []string{"error: " + err.Error()}
		}
		for _, d := range differences {
			lines = append(lines, strings.ReplaceAll(d.Kind+" "+d.GroupEmail+" "+d.MemberEmail, "@example.com", ""))
		}
		return lines
	}
}

var matchingFiles = map[string]string{
	"GAM, a row a member": "group,type,role,id,status,email\nlab@example.com,USER,OWNER,116000000000000000001,ACTIVE,Ida@example.com\n" +
		"lab@example.com,USER,MEMBER,1.16E+20,ACTIVE,d'arcy@example.com\nlab@example.com,USER,MEMBER,116000000000000000000,,+tag@example.com\n" +
		"staff@example.com,CUSTOMER,MEMBER,C01abc234,,C01abc234\n",
	"GAM, a row a group": "email,id,description,ManagersCount,Managers,MembersCount,Members,OwnersCount,Owners\n" +
		"lab@example.com,1.00E+01,\"two\nlines\",0,,2,d'arcy@example.com +tag@example.com,1,ida@example.com\nstaff@example.com,02b,,0,,1,C01abc234,0,\n",
	"GAM, owners only": "email,OwnersCount,Owners\nlab@example.com,1,ida@example.com\n",
	"Admin console": "Group Email [Required],Member Email,Member Type,Member Role\nlab@example.com,ida@example.com,USER,OWNER\n" +
		"lab@example.com,d'arcy@example.com,USER,MEMBER\nlab@example.com,+tag@example.com,USER,MEMBER\nstaff@example.com,,CUSTOMER,MEMBER\n",
	"typed by hand": "Group,Members\nLab,\"Ida, Dr <ida@example.com>; d’arcy@example.com\"\nSCIENCE@example.com,'+tag@example.com\u00a0\nlab@example.com,mailto:ida@example.com\n",
}

func TestFormsThatMatch(t *testing.T) {
	compare := comparer(t)
	for name, content := range matchingFiles {
		if got := compare(content); got != nil {
			t.Errorf("%s: %q", name, got)
		}
	}
}

const approved = "group,member,role,note\nlab@example.com,ida@example.com,Member,café\nlab@example.com,new@example.com,,\nlab@example.com,+tag@example.com,,\ngone@example.com,,,\n"

func workbookOf(text string) string {
	book := excelize.NewFile()
	_, _ = book.NewSheet("List")
	for i, line := range strings.Split("Approved\n\n"+text, "\n") {
		_ = book.SetSheetRow("List", fmt.Sprint("B", i+1), new(strings.Split(line, ",")))
	}
	content, _ := book.WriteToBuffer()
	return content.String()
}

func savedForms() map[string]string {
	encode := func(e encoding.Encoding, text string) string {
		encoded, _ := e.NewEncoder().String(text)
		return encoded
	}
	tabs := strings.ReplaceAll(approved, ",", "\t")
	return map[string]string{
		"clean":             approved,
		"BOM and CRLF":      "\ufeff" + strings.ReplaceAll(approved, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(approved, "\n", "\r"),
		"UTF-16 with tabs":  encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), tabs),
		"UTF-16 and no BOM": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), approved),
		"Windows-1252":      encode(charmap.Windows1252, approved),
		"semicolons":        "sep=;\n" + strings.ReplaceAll(approved, ",", ";"),
		"upper case":        strings.ToUpper(approved),
		"stray spaces":      strings.ReplaceAll(approved, ",", " , "),
		"spaces and quotes": strings.ReplaceAll(approved, "lab@example.com,", ` "lab@example.com" ,`),
		"empty rows":        strings.ReplaceAll(approved, "\n", "\n,,,\n\n"),
		"a title":           "Approved by \"the board\", 2026\n\n" + approved,
		"pasted twice":      approved + approved,
		"a workbook":        workbookOf(approved),
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	compare, want := comparer(t), []string{"missing gone ", "extra lab d'arcy", "role lab ida", "missing lab new"}
	for name, content := range savedForms() {
		if d := cmp.Diff(want, compare(content)); d != "" {
			t.Errorf("%s (-want +got):\n%s", name, d)
		}
	}
}

var refusedFiles = map[string]string{
	"":                                  "is empty",
	"a,b\n1,2":                          "no header",
	"group,member\n":                    "no rows",
	"group,member\nlab@example.com,Ida": `line 2: "Ida" is not an address`,
	"group,member\n\n,ida@example.com":  "line 3: the row names no group",
	"group,member\nTotal,\n":            `line 2: 0 groups have the name "Total"`,
	"group,member\n\"lab@example.com,a@b.c\nx,y":                                   "line 2: extraneous or missing",
	"group,member\nlab@example.com,a@b.c,d@e.f":                                    "line 2: there are more cells",
	"group,member\nlab@example.com,1.16E+20":                                       "line 2: \"1.16E+20\" is an id that a spreadsheet has rounded",
	"group,member\nlab@example.com,jos\xe9@b.c":                                    "CSV UTF-8",
	"group,member,member\n":                                                        "two columns named",
	"group,member,role\nlab@example.com,a@b.c,boss":                                `line 2: "boss" is not a role`,
	"group,member,role\nlab@example.com,a@b.c,owner\nlab@example.com,A@b.c,member": "line 2 and line 3 say different things",
	"group,member,decision\nlab@example.com,a@b.c,maybe":                           "write keep or remove",
	"email,MembersCount,Members\nlab@example.com,2,a@b.c":                          "its count says 2",
	"change_number,kind,group_email,member_email\n1,member_removed,lab@b.c,a@b.c":  "list of changes",
	"\xd0\xcf\x11\xe0": "old .xls",
	"PK\x03\x04":       "no readable .xlsx",
}

func TestRefusalsNameTheCause(t *testing.T) {
	compare := comparer(t)
	for content, want := range refusedFiles {
		if got := compare(content); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%q gave %q; want %q", content, got, want)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge.csv")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, maxFileBytes+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path, Options{}); !errors.Is(err, errTooLarge) {
		t.Errorf("got %v", err)
	}
}

func FuzzRoster(f *testing.F) {
	for _, content := range slices.Concat(slices.Collect(maps.Values(savedForms())), slices.Collect(maps.Values(matchingFiles)), slices.Collect(maps.Keys(refusedFiles))) {
		f.Add([]byte(content))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		r, err := parse(inMemory(content), Options{})
		if err != nil {
			return
		}
		for _, e := range r.Entries {
			if e.Line < 1 || e.Group+e.GroupID == "" || e.Member != "" && (!addressShape.MatchString(e.Member) || e.Member != strings.ToLower(e.Member)) {
				t.Errorf("accepted %+v", e)
			}
		}
	})
}
