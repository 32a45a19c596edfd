package roster

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

// workbook reads an .xlsx file as a stream. Excelize unpacks every file first, and has no limit for a cell.
type workbook struct {
	files  map[string]*zip.File // by lower-case name
	shared []string             // the texts that cells refer to by number
}

type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

type workbookIndex struct {
	Properties struct {
		Is1904 bool `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	Sheets []struct {
		Name  string `xml:"name,attr"`
		State string `xml:"state,attr"`
		ID    string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
}

// damageError means that a workbook cannot be read to its end.
type damageError struct{ cause error }

func (e damageError) Error() string {
	return fmt.Sprintf("this is no readable .xlsx workbook (%.200s). Save it again as .xlsx or CSV", e.cause)
}

func asDamage(err error) error {
	if _, isLimit := errors.AsType[limitError](err); isLimit {
		return err
	}
	return damageError{err}
}

func workbookSheets(content *io.SectionReader) ([]sheet, error) {
	zipped, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, asDamage(err)
	}
	w := &workbook{files: map[string]*zip.File{}}
	var size uint64
	for _, file := range zipped.File {
		w.files[strings.ToLower(strings.ReplaceAll(file.Name, `\`, "/"))] = file
		size += min(file.UncompressedSize64, maxUnzippedBytes+1)
	}
	if size > maxUnzippedBytes {
		return nil, errUnzipped
	}
	sheets, err := w.sheets()
	if err != nil {
		return nil, asDamage(err)
	}
	return sheets, nil
}

func (w *workbook) sheets() ([]sheet, error) {
	indexName := "xl/workbook.xml"
	// A file that does not say where its index is has it in the usual place.
	roots, _ := w.relationshipsOf("")
	for _, r := range roots {
		if path.Base(r.Type) == "officeDocument" {
			indexName = r.Target
		}
	}
	var index workbookIndex
	if err := w.decode(indexName, &index); err != nil {
		return nil, err
	}
	related, err := w.relationshipsOf(indexName)
	if err != nil {
		return nil, err
	}
	sharedName := "xl/sharedstrings.xml"
	targets := map[string]string{}
	for _, r := range related {
		targets[r.ID] = r.Target
		if path.Base(r.Type) == "sharedStrings" {
			sharedName = r.Target
		}
	}
	if err := w.readShared(sharedName); err != nil {
		return nil, err
	}
	var sheets []sheet
	for _, s := range index.Sheets {
		sheets = append(sheets, sheet{
			name: s.Name, isHidden: s.State != "" && s.State != "visible", is1904: index.Properties.Is1904,
			splits: []rows{w.rowsOf(s.Name, targets[s.ID])},
		})
	}
	if len(sheets) == 0 {
		return nil, errors.New("it has no sheets")
	}
	return sheets, nil
}

// relationshipsOf gives each target as a key of files.
func (w *workbook) relationshipsOf(name string) ([]relationship, error) {
	folder, file := path.Split(name)
	var list struct {
		All []relationship `xml:"Relationship"`
	}
	err := w.decode(folder+"_rels/"+file+".rels", &list)
	for i, r := range list.All {
		target, isAbsolute := strings.CutPrefix(strings.ReplaceAll(r.Target, `\`, "/"), "/")
		if !isAbsolute {
			target = path.Join(folder, target)
		}
		list.All[i].Target = strings.ToLower(target)
	}
	return list.All, err
}

func (w *workbook) decode(name string, into any) error {
	x, err := w.open(name)
	if err != nil {
		return err
	}
	defer x.Close()
	return x.xml.Decode(into)
}

// xmlFile is one file in a workbook. It fails if too much is read for one item, as the decoder would keep it all.
type xmlFile struct {
	io.ReadCloser
	xml       *xml.Decoder
	itemBytes int
}

func (w *workbook) open(name string) (*xmlFile, error) {
	file := w.files[name]
	if file == nil {
		return nil, fmt.Errorf("it lacks %s", quote(name))
	}
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	x := &xmlFile{ReadCloser: content}
	x.xml = xml.NewDecoder(x)
	x.xml.CharsetReader = fromCharset
	return x, nil
}

func (x *xmlFile) Read(into []byte) (int, error) {
	if x.itemBytes > maxCellBytes {
		return 0, errLongCell
	}
	count, err := x.ReadCloser.Read(into)
	x.itemBytes += count
	return count, err
}

func fromCharset(name string, content io.Reader) (io.Reader, error) {
	code, err := htmlindex.Get(name)
	if err != nil {
		return nil, err
	}
	return code.NewDecoder().Reader(content), nil
}
