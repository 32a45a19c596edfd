package schema

import (
	"strings"
	"time"
)

// Domain is one of the organisation's domains in one snapshot.
type Domain struct {
	Stamp
	Domain    string    `json:"domain" doc:"The domain's name."`
	IsPrimary bool      `json:"is_primary" doc:"True for the organisation's primary domain."`
	Verified  bool      `json:"verified" doc:"True if ownership is proven. Only then does the domain count as inside."`
	AliasOf   string    `json:"alias_of" doc:"For a domain alias, the domain that it stands for."`
	ReadAt    time.Time `json:"read_at" doc:"Time of the snapshot that last read the domains."`
}

// DomainOf returns what follows an address's last @, or "" if there is none.
func DomainOf(email string) string {
	if at := strings.LastIndexByte(email, '@'); at >= 0 {
		return email[at+1:]
	}
	return ""
}
