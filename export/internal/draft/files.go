package draft

import "github.com/groupsnap/groupsnap/export/internal/store"

// Files is for what runs keep beside the snapshots.
func (t *Target) Files() store.Store { return t.files }
