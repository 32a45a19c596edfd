package main

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
)

// progress shows a run on stderr: a bar on a terminal, and the run's log as plain lines.
type progress struct {
	cmd *cobra.Command
	bar *progressbar.ProgressBar // nil off a terminal

	warned atomic.Bool
}

func newProgress(cmd *cobra.Command) *progress {
	p := &progress{cmd: cmd}
	if output.IsTerminal(cmd.ErrOrStderr()) {
		p.start(-1, "Listing groups")
	}
	return p
}

func (p *progress) start(total int, label string) {
	p.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(p.cmd.ErrOrStderr()),
		progressbar.OptionSetDescription(label),
		progressbar.OptionShowCount(), progressbar.OptionSetWidth(24), progressbar.OptionThrottle(80*time.Millisecond),
		progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionSetPredictTime(false))
}

// A bar that cannot be drawn is no reason to fail a run, so its errors are dropped.
func (p *progress) update(done, total int) {
	if p.bar == nil {
		return
	}
	if done == 1 {
		p.clear()
		p.start(total, "Reading groups")
	}
	_ = p.bar.Set(done)
}

func (p *progress) clear() {
	if p.bar != nil {
		p.cmd.PrintErr("\r\x1b[K")
	}
}

// fileProgress returns what shows an archive's reads, or nil. The bar comes only once
// the command has proved slow, and is gone before the command prints anything.
func fileProgress(cmd *cobra.Command, label string) func(done, total int) {
	if !output.IsTerminal(cmd.ErrOrStderr()) {
		return nil
	}
	format := cmd.Flag("format")
	isStreamed := format != nil && format.Value.String() != string(output.Table)
	if isStreamed && output.IsTerminal(cmd.OutOrStdout()) {
		return nil // the rows show the progress themselves
	}
	p := &progress{cmd: cmd}
	return p.files(label, time.Now().Add(500*time.Millisecond))
}

func (p *progress) files(label string, showAt time.Time) func(done, total int) {
	return func(done, total int) {
		if done == total {
			p.clear()
			p.bar = nil
			return
		}
		if time.Now().Before(showAt) {
			return
		}
		if p.bar == nil || p.bar.GetMax() != total {
			p.clear()
			p.start(total, label)
		}
		_ = p.bar.Set(done)
	}
}

func (*progress) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }
func (p *progress) WithAttrs([]slog.Attr) slog.Handler             { return p }
func (p *progress) WithGroup(string) slog.Handler                  { return p }

func (p *progress) Handle(_ context.Context, record slog.Record) error {
	p.clear()
	if record.Level >= slog.LevelWarn {
		p.warned.Store(true)
		note(p.cmd, "Warning: %s.", record.Message)
	} else {
		note(p.cmd, "Note: %s.", record.Message)
	}
	return nil
}
