package identity

import (
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

const gmail = "gmail.com"

// Fold gives the form in which two spellings of one name are equal. Letter case
// never matters, and Gmail ignores dots and answers to two domains.
func Fold(name string) string {
	name = strings.ToLower(strings.TrimSpace(name))
	if domain := schema.DomainOf(name); domain != gmail && domain != "googlemail.com" {
		return name
	}
	return strings.ReplaceAll(localPart(name), ".", "") + "@" + gmail
}

// IsAddress tells an address from an id or a short name.
func IsAddress(name string) bool { return schema.DomainOf(strings.TrimSpace(name)) != "" }

// Hints lists the ways in which stored rows can write some ids and addresses, for archive.Rows.
// It is nil if they cannot be listed, so that all rows are read.
func Hints(keys ...string) (hints []string) {
	for _, key := range keys {
		folded := Fold(key)
		if isGmail(folded) {
			return nil
		}
		hints = append(hints, strings.TrimSpace(key), folded)
		if strings.HasPrefix(folded, "c0") { // a customer id has letters of both cases
			hints = append(hints, schema.TypeCustomer)
		}
	}
	slices.Sort(hints)
	return slices.Compact(hints)
}

func isGmail(folded string) bool { return schema.DomainOf(folded) == gmail }

// isCustomerID is true for the id that stands for the whole organisation.
func isCustomerID(id string) bool { return strings.HasPrefix(id, "C0") }

func localPart(address string) string {
	if at := strings.LastIndexByte(address, '@'); at >= 0 {
		return address[:at]
	}
	return address
}
