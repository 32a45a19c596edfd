package lease

import (
	"errors"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

func TestOneAttemptAtATime(t *testing.T) {
	ctx, start := t.Context(), time.Date(2026, 3, 2, 2, 0, 0, 0, time.UTC)
	files, _ := store.Open(ctx, t.TempDir())
	open := func() *Task {
		task, err := Open(ctx, files, "tasks/a")
		if err != nil {
			t.Fatal(err)
		}
		return task
	}
	take := func(what string, task *Task, after time.Duration, want error) *Task {
		t.Helper()
		if err := task.Take(ctx, start.Add(after), time.Minute); !errors.Is(err, want) {
			t.Errorf("%s gave %v; want %v", what, err, want)
		}
		return task
	}
	rival := open()
	first := take("the first", open(), 0, nil)
	take("a rival at the same instant", rival, 0, ErrTaken)
	take("a later one", open(), 59*time.Second, ErrTaken)
	first.GiveUp(ctx)
	take("one after the first gave up", open(), 0, nil)
	third := take("one after the second died", open(), time.Minute, nil)
	if err := third.Finish(ctx); err != nil {
		t.Fatal(err)
	}
	take("one after the success", open(), time.Hour, ErrTaken)
	if tasks, err := List(ctx, files, "tasks", ""); err != nil || len(tasks) != 1 || tasks[0].Attempts() != 3 || !tasks[0].IsDone() {
		t.Errorf("the list is %v, %v", tasks, err)
	}
}
