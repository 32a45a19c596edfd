// Package lease lets one run at a time do a task, in a store where files can only be created.
//
// A task is a folder. Each attempt creates the next numbered file in it, which holds the end of its
// lease: the time at which the attempt is to be taken for dead. An attempt that gives up says so in a second file,
// and a success creates "done".
package lease

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

const done = "done"

// ErrTaken means that another run is at the task, or has done it.
var ErrTaken = errors.New("another run has the task")

// Task is a folder, with the files that it had when it was listed.
type Task struct {
	Dir   string
	store store.Store
	files []string
}

// New returns a task that is taken to have no files yet.
func New(s store.Store, dir string) *Task { return &Task{Dir: dir, store: s} }

// List returns, in order, the tasks in a folder whose names sort at or after from.
func List(ctx context.Context, s store.Store, parent, from string) (tasks []*Task, err error) {
	names, err := s.List(ctx, parent, from)
	for _, name := range names {
		task, file, _ := strings.Cut(strings.TrimPrefix(name, parent+"/"), "/")
		dir := parent + "/" + task
		if len(tasks) == 0 || tasks[len(tasks)-1].Dir != dir {
			tasks = append(tasks, New(s, dir))
		}
		last := tasks[len(tasks)-1]
		last.files = append(last.files, file)
	}
	return tasks, err
}

// Open lists one task's files.
func Open(ctx context.Context, s store.Store, dir string) (*Task, error) {
	names, err := s.List(ctx, dir, "")
	t := New(s, dir)
	for _, name := range names {
		t.files = append(t.files, strings.TrimPrefix(name, dir+"/"))
	}
	return t, err
}

// Has reports whether the task has a file of that name.
func (t *Task) Has(file string) bool { return slices.Contains(t.files, file) }

// Read returns one of the task's files.
func (t *Task) Read(ctx context.Context, file string) ([]byte, error) {
	return store.ReadSmall(ctx, t.store, t.Dir+"/"+file)
}

// AddFile creates a file, unless it is there.
func (t *Task) AddFile(ctx context.Context, file, content string) error {
	_, err := store.Put(ctx, t.store, t.Dir+"/"+file, strings.NewReader(content))
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	t.files = append(t.files, file)
	return nil
}

// IsDone reports whether an attempt has succeeded.
func (t *Task) IsDone() bool { return t.Has(done) }

// Finish says that the task needs no more attempts.
func (t *Task) Finish(ctx context.Context) error { return t.AddFile(ctx, done, "") }

func began(attempt int) string { return fmt.Sprintf("%04d.began", attempt) }
func ended(attempt int) string { return fmt.Sprintf("%04d.ended", attempt) }

// Attempts counts the attempts that have begun.
func (t *Task) Attempts() (count int) {
	for t.Has(began(count + 1)) {
		count++
	}
	return count
}

// HasOpenAttempt reports whether the last attempt has not given up. Unless the task is done, its run is at it or died.
func (t *Task) HasOpenAttempt() bool {
	last := t.Attempts()
	return last > 0 && !t.Has(ended(last))
}

// Deadline gives the end of the last attempt's life.
func (t *Task) Deadline(ctx context.Context) (time.Time, error) {
	content, err := t.Read(ctx, began(t.Attempts()))
	text, _, _ := strings.Cut(string(content), " ")
	deadline, _ := time.Parse(time.RFC3339Nano, text)
	return deadline, err
}

// Take begins an attempt that others leave alone for its life, or gives ErrTaken.
func (t *Task) Take(ctx context.Context, now time.Time, life time.Duration) error {
	last := t.Attempts()
	if t.IsDone() {
		return ErrTaken
	}
	if t.HasOpenAttempt() {
		deadline, err := t.Deadline(ctx)
		if err != nil {
			return err
		}
		if now.Before(deadline) {
			return ErrTaken
		}
	}
	// The random text keeps a rival's file from being taken for this run's own, whose reply was lost.
	content := now.Add(life).UTC().Format(time.RFC3339Nano) + " " + rand.Text()
	_, err := store.Put(ctx, t.store, t.Dir+"/"+began(last+1), strings.NewReader(content))
	if errors.Is(err, fs.ErrExist) {
		return ErrTaken
	}
	if err != nil {
		return err
	}
	t.files = append(t.files, began(last+1))
	return nil
}

// GiveUp ends the attempt that Take began, so that the next need not wait. If that fails, the attempt runs out by itself.
func (t *Task) GiveUp(ctx context.Context) { _ = t.AddFile(ctx, ended(t.Attempts()), "") }
