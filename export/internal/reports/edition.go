package reports

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime/debug"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/lease"
	"github.com/groupsnap/groupsnap/export/internal/memory"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/export/report"
)

var forms = []struct {
	extension string
	write     func(io.Writer, *report.Report) error
}{{".html", report.WriteHTML}, {".xlsx", report.WriteWorkbook}}

// edition is a period's report, or one of its revisions.
type edition struct {
	period
	revision int // 0 for the report itself
}

func (e edition) String() string {
	if e.revision == 0 {
		return e.name
	}
	return fmt.Sprintf("%s-revision-%d", e.name, e.revision)
}

func (e edition) next() edition { return edition{period: e.period, revision: e.revision + 1} }

func (e edition) file(extension string) string { return reportsDir + "/" + e.String() + extension }

func (e edition) taskDir() string { return tasksDir + "/" + e.String() }

// filesAmong gives the edition's files among some names.
func (e edition) filesAmong(names []string) (files []string) {
	for _, form := range forms {
		file := e.file(form.extension)
		if slices.Contains(names, file) {
			files = append(files, file)
		}
	}
	return files
}

// supersedes says what a revision replaces, or is empty.
func (e edition) supersedes() string {
	if e.revision == 0 {
		return ""
	}
	previous := edition{period: e.period, revision: e.revision - 1}
	return previous.String() + ", since a later snapshot learnt more about the period"
}

// write writes those of an edition's files that are not stored, in an attempt that the caller has taken.
func (b *batch) write(ctx, writing context.Context, task *lease.Task, e edition) error {
	stored := len(e.filesAmong(b.stored))
	if stored == len(forms) {
		return nil
	}
	defer debug.FreeOSMemory()
	content, err := b.gather(ctx, e)
	if err != nil {
		return err
	}
	if stored == 0 {
		if err := task.AddFile(writing, basisFile(b.snapshot.Number), ""); err != nil {
			return err
		}
	}
	return b.storeForms(ctx, e, content)
}

func (r *Schedule) gather(ctx context.Context, e edition) (*report.Report, error) {
	content, err := Gather(ctx, r.Archive.Archive, e.Span, e.name)
	if err != nil {
		return nil, err
	}
	content.Supersedes = e.supersedes()
	return content, nil
}

// Gather reads a report on a span, unless it would not fit in memory. name is the span as --during takes it.
func Gather(ctx context.Context, a *archive.Archive, span history.Span, name string) (*report.Report, error) {
	h, err := history.New(ctx, a)
	if err != nil {
		return nil, err
	}
	during, err := h.During(ctx, span)
	if err != nil {
		return nil, err
	}
	need := memoryFor(during.Snapshots())
	command := "groupsnap report --during " + name
	if err := memory.Check(need, command); err != nil {
		return nil, err
	}
	content, err := report.Gather(ctx, h, during)
	if err != nil {
		return nil, err
	}
	// No manifest tells how the groups nest. Counting takes far less than writing the page will.
	const perNestedRow = 300
	if err := memory.Check(need+perNestedRow*int64(content.NestedRows()), command); err != nil {
		return nil, err
	}
	return content, nil
}

// memoryFor estimates the bytes that a report on these snapshots needs. BenchmarkScheduledReport checks it.
func memoryFor(snapshots []*archive.Snapshot) int64 {
	const (
		base       = 100e6
		perRow     = 1400
		perSetting = 30
	)
	rows := func(s *archive.Snapshot, table string) int64 {
		file, _ := s.TableFile(table)
		return int64(file.Rows)
	}
	last := snapshots[len(snapshots)-1]
	count := rows(last, "groups") + rows(last, "members") + rows(last, "findings") + rows(last, "users") +
		rows(last, "grants")
	for _, s := range snapshots {
		count += rows(s, "changes")
	}
	return base + perRow*count + perSetting*rows(last, "settings")
}

func (b *batch) storeForms(ctx context.Context, e edition, content *report.Report) error {
	for _, form := range forms {
		file := e.file(form.extension)
		if slices.Contains(b.stored, file) {
			continue
		}
		err := b.store(ctx, file, func(out io.Writer) error { return form.write(out, content) })
		if err == nil {
			b.written = append(b.written, file)
		} else if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return nil
}

func (r *Schedule) store(ctx context.Context, name string, write func(io.Writer) error) error {
	content, sink := io.Pipe()
	defer content.Close()
	go func() { _ = sink.CloseWithError(write(sink)) }()
	_, err := store.Put(ctx, r.Archive.Files(), name, content)
	return err
}
