package roster

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/groupsnap/groupsnap/schema"
)

var (
	addressShape = regexp.MustCompile(`^[^@\s<>"]+@[\pL\pN_-]+(\.[\pL\pN_-]+)+$`)
	namedAddress = regexp.MustCompile(`("[^"]*"|[^<>@;\n]*)\s*<([^<>]+)>`)
	customerID   = regexp.MustCompile(`^[Cc]0[0-9A-Za-z]{5,}$`)
	idShape      = regexp.MustCompile(`^[0-9][0-9A-Za-z]+$`)
	// Excel keeps 15 digits of a number, and shows it with an exponent or fills it up with zeros.
	mangledID = regexp.MustCompile(`^\d([.,]\d+)?[Ee]\+?\d\d$|^\d{15}0{5,}$`)
)

// cleanCell undoes what copying, pasting and spreadsheets do to text.
func cleanCell(cell string) string {
	cell = strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r < utf8.RuneSelf:
			return r
		case r == '’' || r == '‘':
			return '\''
		case unicode.Is(unicode.Cf, r):
			return -1
		case unicode.IsSpace(r):
			return ' '
		}
		return r
	}, cell))
	if text, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(text, `"`)
	}
	if len(cell) > 1 && cell[0] == '\'' && cell[len(cell)-1] == '\'' {
		return cell[1 : len(cell)-1]
	}
	return strings.TrimPrefix(cell, "'") // marks a cell as text
}

func checkEncoding(cell string) error {
	if strings.ContainsRune(cell, utf8.RuneError) {
		return fmt.Errorf(`%s has a character in an unknown encoding. Save the file as "CSV UTF-8"`, quote(cell))
	}
	return nil
}

func checkLength(name string) error {
	if len(name) > maxNameBytes {
		return fmt.Errorf("%s is too long for a name, an address or an id. Correct it, or delete the row", quote(name))
	}
	return nil
}

// readGroup returns an address in lower case, or an id or display name as it is.
func readGroup(cell string) (string, error) {
	if !strings.Contains(cell, "@") {
		return cell, cmp.Or(checkLength(cell), checkEncoding(cell))
	}
	addresses, err := readMembers(cell)
	if err != nil {
		return "", err
	}
	if len(addresses) != 1 {
		return "", fmt.Errorf("%s names several groups. Give each a row of its own", quote(cell))
	}
	return addresses[0], nil
}

// readMembers returns the addresses and ids in a cell.
func readMembers(cell string) ([]string, error) {
	if mangledID.MatchString(cell) {
		return nil, fmt.Errorf("%s is an id that a spreadsheet has rounded. Give the member's address instead", quote(cell))
	}
	text := cell
	if strings.Contains(text, "<") {
		text = namedAddress.ReplaceAllString(text, " $2 ")
	}
	// A code page's no-break space is an unknown character by now.
	text = strings.Trim(text, " \ufffd")
	keys := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' })
	for i, key := range keys {
		if err := cmp.Or(checkLength(key), checkEncoding(key)); err != nil {
			return nil, err
		}
		switch address := strings.TrimPrefix(strings.ToLower(key), "mailto:"); {
		case addressShape.MatchString(address):
			keys[i] = address
		case !customerID.MatchString(key) && !idShape.MatchString(key):
			return nil, fmt.Errorf("%s is not an address or an id. Correct it, or delete the row", quote(cell))
		}
	}
	return keys, nil
}

// translatedRoles are by their names in lower case.
var translatedRoles = map[string]string{
	"inhaber": schema.RoleOwner, "eigentümer": schema.RoleOwner, "mitglied": schema.RoleMember,
	"propriétaire": schema.RoleOwner, "gestionnaire": schema.RoleManager, "membre": schema.RoleMember,
	"propietario": schema.RoleOwner, "miembro": schema.RoleMember,
}

func readRole(cell string) (string, error) {
	if role := translatedRoles[strings.ToLower(cell)]; role != "" {
		return role, nil
	}
	switch role := strings.TrimSuffix(strings.ToUpper(cell), "S"); role {
	case "", schema.RoleOwner, schema.RoleManager, schema.RoleMember:
		return role, nil
	}
	return "", fmt.Errorf("%s is not a role. Write OWNER, MANAGER or MEMBER, or leave it empty", quote(cell))
}
