package store

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
)

// Digest counts and hashes what is written to it.
type Digest struct {
	Bytes int64
	hash  hash.Hash
}

// NewDigest returns the digest of nothing.
func NewDigest() *Digest { return &Digest{hash: sha256.New()} }

func (d *Digest) Write(p []byte) (int, error) {
	d.Bytes += int64(len(p))
	return d.hash.Write(p)
}

// SHA256 is the hash so far, in hex.
func (d *Digest) SHA256() string { return hex.EncodeToString(d.hash.Sum(nil)) }
