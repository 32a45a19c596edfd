package archive

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/groupsnap/groupsnap/export/internal/layout"
)

// maxChainBytes is the most that is read ahead of need. It is some ten years of hourly manifests.
const maxChainBytes = 256 << 20

// chain remembers the manifests that have been read. A nil one remembers none.
type chain struct {
	known sync.Map // number to *Snapshot

	mu     sync.Mutex
	listed []layout.Listed // all that the store listed last
	loaded bool
}

func (c *chain) get(number int) *Snapshot {
	if c == nil {
		return nil
	}
	found, _ := c.known.Load(number)
	s, _ := found.(*Snapshot)
	return s
}

func (c *chain) put(s *Snapshot) {
	if c != nil && s != nil {
		c.known.Store(s.Number, s)
	}
}

func (c *chain) setListed(listed []layout.Listed) {
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.listed = listed
	}
}

// loadChain reads all manifests through the cache, once, when one before the newest two is wanted.
//
// A copy is used only if two things hold. The bucket lists the same version of the object as when
// the copy was made, so an edited manifest is seen. And the next manifest gives the copy's hash,
// and so on up to the newest, which is read from the bucket: so a wrong copy is never used.
//
// A manifest that cannot be read is left for Snapshot, which reports it if it is asked for.
func (a *Archive) loadChain(ctx context.Context, wanted int) error {
	if a.disk == nil || a.chain.get(wanted) != nil {
		return nil
	}
	c := a.chain
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.loaded || len(c.listed) == 0 || wanted >= c.listed[len(c.listed)-1].Number-1 {
		return nil
	}
	c.loaded = true
	var size int64
	for _, m := range c.listed {
		size += m.Bytes
	}
	if size > maxChainBytes {
		return nil
	}
	newestFirst := slices.Clone(c.listed)
	slices.Reverse(newestFirst)
	newest := newestFirst[0].Number
	for useCopies := true; len(newestFirst) > 0; useCopies = false {
		read := func(ctx context.Context, m layout.Listed) (loadedManifest, error) {
			return a.readListed(ctx, m, useCopies && m.Number != newest)
		}
		for m, err := range readAhead(ctx, a.work, newestFirst, oneSlot, read) {
			if err != nil {
				return ctx.Err()
			}
			if m.isCopy {
				next := c.get(m.Number + 1)
				if next == nil || next.PreviousSHA256 != m.SHA256 {
					break // and read this one and all before it from the bucket
				}
			}
			c.put(m.Snapshot)
			newestFirst = newestFirst[1:]
		}
	}
	return nil
}

// loadedManifest is a manifest, or nil for a damaged one, and whether it came from the cache.
type loadedManifest struct {
	*Snapshot
	isCopy bool
}

func (a *Archive) readListed(ctx context.Context, m layout.Listed, useCopy bool) (loadedManifest, error) {
	if s := a.chain.get(m.Number); s != nil {
		return loadedManifest{Snapshot: s}, nil
	}
	key := fmt.Sprintf("manifest %s %d %d", a.location, m.Number, m.Version)
	if useCopy && m.Version != 0 {
		if s, err := a.parse(a.disk.Get(key, m.Bytes), m.Number); err == nil {
			return loadedManifest{Snapshot: s, isCopy: true}, nil
		}
	}
	content, err := a.readManifest(ctx, m.Number)
	if err != nil {
		_, err = asDamage(err)
		return loadedManifest{}, err
	}
	s, err := a.parse(content, m.Number)
	if err == nil && m.Number != a.chain.listed[len(a.chain.listed)-1].Number {
		a.disk.Put(key, content)
	}
	return loadedManifest{Snapshot: s}, nil
}
