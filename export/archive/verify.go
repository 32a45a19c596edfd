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

// Verification is the result of checking an archive.
type Verification struct {
	// Snapshots holds those whose manifest could be read, in order.
	Snapshots []*Snapshot
	Damage    []*DamageError
	// Leftovers are files of runs that never committed. They are harmless.
	Leftovers []string
	// Unnamed are the other folders that no manifest names. Each is from a run that has
	// not committed, or is a snapshot whose manifest was lost. Nothing deletes them.
	Unnamed []string
}

// Verify checks every file of every snapshot against its manifest, and the chain
// of manifests. It returns an error only if it could not find out. It uses no cache.
func (a *Archive) Verify(ctx context.Context) (*Verification, error) { return a.VerifyFrom(ctx, 1) }

// VerifyFrom is Verify without the files of the snapshots before first. It checks the whole chain.
func (a *Archive) VerifyFrom(ctx context.Context, first int) (*Verification, error) {
	a = &Archive{location: a.location, store: a.store, work: a.work}
	numbers, err := a.Numbers(ctx)
	if err != nil {
		return nil, err
	}
	v := &Verification{}
	head := 0
	if len(numbers) > 0 {
		head = numbers[len(numbers)-1]
	}
	if err := a.checkChain(ctx, v, numbers); err != nil {
		return nil, err
	}
	chosen := v.Snapshots
	since := time.Time{}
	for len(chosen) > 0 && chosen[0].Number < first {
		since = chosen[0].StartedAt
		chosen = chosen[1:]
	}
	var folders []layout.Folder
	var damage []*DamageError
	checks, checkCtx := errgroup.WithContext(ctx)
	checks.Go(func() (err error) {
		folders, err = layout.Folders(checkCtx, a.store, since)
		return err
	})
	checks.Go(func() (err error) {
		damage, err = checkFiles(checkCtx, a.work, chosen)
		return err
	})
	if err := checks.Wait(); err != nil {
		return nil, err
	}
	v.Damage = append(v.Damage, damage...)
	slices.SortStableFunc(v.Damage, func(a, b *DamageError) int { return a.Snapshot - b.Snapshot })
	err = a.checkFolders(ctx, v, head, folders)
	return v, err
}

// checkChain reads the manifests, and checks each against the next.
func (a *Archive) checkChain(ctx context.Context, v *Verification, numbers []int) error {
	type manifest struct {
		number   int
		snapshot *Snapshot
		damage   []*DamageError
	}
	read := func(ctx context.Context, number int) (manifest, error) {
		s, err := a.Snapshot(ctx, number)
		damage, err := asDamage(err)
		return manifest{number: number, snapshot: s, damage: damage}, err
	}
	var before manifest
	for m, err := range readAhead(ctx, a.work, numbers, oneSlot, read) {
		switch {
		case err != nil:
			return err
		case m.number > before.number+1:
			v.Damage = append(v.Damage, gap(before.number+1, m.number-1))
		case m.snapshot != nil && before.snapshot != nil && m.snapshot.PreviousSHA256 != before.snapshot.SHA256:
			v.Damage = append(v.Damage, &DamageError{before.number, layout.Manifest(before.number),
				fmt.Sprintf("does not have the SHA-256 that snapshot %d gives for it, so one of the two was changed", m.number)})
		}
		v.Damage = append(v.Damage, m.damage...)
		before = m
		if m.snapshot != nil {
			v.Snapshots = append(v.Snapshots, m.snapshot)
		}
	}
	return nil
}

func gap(first, last int) *DamageError {
	if first == last {
		return &DamageError{first, layout.Manifest(first), "is missing"}
	}
	return &DamageError{first, layout.Manifest(first), fmt.Sprintf("is missing, as are those up to snapshot %d", last)}
}

// checkFolders checks the folders that no manifest names.
func (a *Archive) checkFolders(ctx context.Context, v *Verification, head int, folders []layout.Folder) (err error) {
	named := map[int]string{}
	for _, s := range v.Snapshots {
		named[s.Number] = s.Folder
	}
	if named[head] != "" {
		cut, err := layout.TailIsCut(ctx, a.store, head, folders)
		if err != nil {
			return err
		}
		if cut {
			v.Damage = append(v.Damage, &DamageError{head + 1, layout.Manifest(head + 1), layout.TailFault})
		}
	}
	v.Leftovers, err = layout.ManifestTemps(ctx, a.store, head)
	if err != nil {
		return err
	}
	for _, folder := range folders {
		name, readable := named[folder.Number]
		switch {
		case name == folder.Name:
		case readable && folder.Unfinished():
			v.Leftovers = append(v.Leftovers, folder.Files...)
		case readable, folder.Number == head+1 && !folder.Unfinished():
			v.Unnamed = append(v.Unnamed, folder.Name)
		}
	}
	return nil
}

// Verify checks each of the snapshot's files against its manifest. It uses no cache.
func (s *Snapshot) Verify(ctx context.Context) (damage []*DamageError, err error) {
	return checkFiles(ctx, nil, []*Snapshot{s})
}

func checkFiles(ctx context.Context, work *tally, snapshots []*Snapshot) (all []*DamageError, _ error) {
	type stored struct {
		*Snapshot
		file *File
	}
	var files []stored
	for _, s := range snapshots {
		for i := range s.Files {
			files = append(files, stored{s, &s.Files[i]})
		}
	}
	// Sixteen large downloads fill a line, and each buffers some megabytes.
	slots := func(f stored) int { return int(min(f.file.Bytes>>18, parallelReads/16)) }
	check := func(ctx context.Context, f stored) ([]*DamageError, error) {
		if strings.HasSuffix(f.file.Name, layout.JSONL) {
			return asDamage(f.scan(ctx, *f.file, f.OpenFile, func([]byte) error { return nil }))
		}
		return asDamage(f.check(ctx, *f.file))
	}
	for damage, err := range readAhead(ctx, work, files, slots, check) {
		if err != nil {
			return nil, err
		}
		all = append(all, damage...)
	}
	return all, nil
}

// asDamage returns err as a list of one if it is damage, and passes any other error on.
func asDamage(err error) ([]*DamageError, error) {
	if damage, ok := errors.AsType[*DamageError](err); ok {
		return []*DamageError{damage}, nil
	}
	return nil, err
}
