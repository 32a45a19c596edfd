package archive

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/internal/layout"
)

// Verification is the result of checking a whole archive.
type Verification struct {
	// Snapshots holds those whose manifest could be read, in order.
	Snapshots []*Snapshot
	Damage    []*DamageError
	// Leftovers are files of runs that never committed. They are harmless.
	Leftovers []string
}

// Verify checks every file of every snapshot against its manifest, and the chain
// of manifests. It returns an error only if it could not find out.
func (a *Archive) Verify(ctx context.Context) (*Verification, error) {
	numbers, err := a.Numbers(ctx)
	if err != nil {
		return nil, err
	}
	snapshots, damage := make([]*Snapshot, len(numbers)), make([][]*DamageError, len(numbers))
	checks, checkCtx := errgroup.WithContext(ctx)
	checks.SetLimit(8)
	for i, number := range numbers {
		checks.Go(func() (err error) {
			if snapshots[i], err = a.Snapshot(checkCtx, number); err != nil {
				damage[i], err = addDamage(nil, err)
				return err
			}
			damage[i], err = snapshots[i].Verify(checkCtx)
			return err
		})
	}
	if err := checks.Wait(); err != nil {
		return nil, err
	}
	v, head := &Verification{}, 0
	var last *Snapshot
	for i, s := range snapshots {
		switch {
		case numbers[i] > head+1:
			v.Damage = append(v.Damage, gap(head+1, numbers[i]-1))
		case i > 0 && s != nil && snapshots[i-1] != nil && s.PreviousSHA256 != snapshots[i-1].SHA256:
			v.Damage = append(v.Damage, &DamageError{head, layout.Manifest(head),
				fmt.Sprintf("does not have the SHA-256 that snapshot %d gives for it, so one of the two was changed", s.Number)})
		}
		v.Damage, head, last = append(v.Damage, damage[i]...), numbers[i], s
	}
	if last != nil {
		cut, err := layout.TailIsCut(ctx, a.store, head, last.StartedAt)
		if err != nil {
			return nil, err
		}
		if cut {
			v.Damage = append(v.Damage, &DamageError{head + 1, layout.Manifest(head + 1), layout.TailFault})
		}
	}
	v.Snapshots = slices.DeleteFunc(snapshots, func(s *Snapshot) bool { return s == nil })
	v.Leftovers, err = layout.Leftovers(ctx, a.store, head, time.Time{}, func(number int) string {
		if i, found := slices.BinarySearchFunc(v.Snapshots, number, func(s *Snapshot, number int) int { return s.Number - number }); found {
			return v.Snapshots[i].Folder
		}
		return ""
	})
	return v, err
}

func gap(first, last int) *DamageError {
	if first == last {
		return &DamageError{first, layout.Manifest(first), "is missing"}
	}
	return &DamageError{first, layout.Manifest(first), fmt.Sprintf("is missing, as are those up to snapshot %d", last)}
}

// Verify checks each of the snapshot's files against its manifest.
func (s *Snapshot) Verify(ctx context.Context) (damage []*DamageError, err error) {
	for _, file := range s.Files {
		if strings.HasSuffix(file.Name, layout.JSONL) {
			err = s.scan(ctx, file, func([]byte) error { return nil })
		} else {
			err = s.check(ctx, file)
		}
		if damage, err = addDamage(damage, err); err != nil {
			return nil, err
		}
	}
	return damage, nil
}

// addDamage moves err to the list if it is damage, and passes any other error on.
func addDamage(list []*DamageError, err error) ([]*DamageError, error) {
	if damage, ok := errors.AsType[*DamageError](err); ok {
		return append(list, damage), nil
	}
	return list, err
}
