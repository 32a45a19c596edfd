package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
)

// progress shows a run on stderr: a bar on a terminal, and the run's log as plain lines.
type progress struct {
	cmd *cobra.Command
	bar *progressbar.ProgressBar // nil off a terminal
}

func newProgress(cmd *cobra.Command) *progress {
	p := &progress{cmd: cmd}
	if output.IsTerminal(cmd.ErrOrStderr()) {
		p.start(-1, "Listing groups")
	}
	return p
}

func (p *progress) start(total int, label string) {
	p.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(p.cmd.ErrOrStderr()), progressbar.OptionSetDescription(label),
		progressbar.OptionShowCount(), progressbar.OptionSetWidth(24), progressbar.OptionThrottle(80*time.Millisecond),
		progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetRenderBlankState(true), progressbar.OptionSetPredictTime(false))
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

func (*progress) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }
func (p *progress) WithAttrs([]slog.Attr) slog.Handler             { return p }
func (p *progress) WithGroup(string) slog.Handler                  { return p }

func (p *progress) Handle(_ context.Context, record slog.Record) error {
	p.clear()
	if record.Level >= slog.LevelWarn {
		note(p.cmd, "Warning: %s.", record.Message)
	} else {
		note(p.cmd, "Note: %s.", record.Message)
	}
	return nil
}
