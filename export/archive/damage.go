package archive

import "fmt"

// DamageError says that a stored file is not what was committed.
type DamageError struct {
	Snapshot int
	File     string // its name in the archive
	Fault    string // completes the sentence "The file ..."
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("snapshot %d is damaged: %s %s. Restore that file from a backup or the bucket's deleted objects, "+
		"and check with `groupsnap verify`; or keep this archive as it is and start a new one with another --archive",
		e.Snapshot, e.File, e.Fault)
}
