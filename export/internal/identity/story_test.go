package identity

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

const lastDay = 9

// day gives a time in March. A snapshot is taken at the start of each of the first nine days.
func day(number float64) time.Time {
	return time.Date(2026, time.February, 28, 0, 0, 0, 0, time.UTC).Add(time.Duration(number * float64(24*time.Hour)))
}

func address(name string) string {
	if strings.Contains(name, "@") {
		return name
	}
	return name + "@x"
}

// tell makes a directory from a story, whose lines have semicolons between them. Each begins with a day.
//
//	member|account|group ID NAME [ALIAS...]   a row; an alias after a ~ is one that Google adds
//	added|removed|created|deleted ID NAME     a change that the day's snapshot found
//	renamed ID OLD NEW                        likewise, for a member
//	unaliased ID ALIAS                        likewise, for a group that has the same name in its own domain
//	gone ID NAME                              an account that was deleted then, as the last snapshot has it
//	log FROM TO                               an address change; - stands for nobody
func tell(story string) *Directory {
	var snapshots []*archive.Snapshot
	for number := 1; number <= lastDay; number++ {
		at := day(float64(number))
		m := archive.Manifest{
			Number: number, StartedAt: at, FinishedAt: at.Add(time.Hour),
			Collected: []archive.Part{archive.Members}, InternalDomains: []string{"x"},
		}
		if strings.Contains(story, "account") {
			m.ListedAt = map[archive.Part]time.Time{archive.Users: at}
		}
		snapshots = append(snapshots, &archive.Snapshot{Manifest: m})
	}
	e := NewEvidence(snapshots)
	e.HasEveryAccount = true
	for line := range strings.SplitSeq(story, ";") {
		words := strings.Fields(line)
		number, _ := strconv.ParseFloat(words[0], 64)
		addLine(e, day(number), words[1], words[2], words[3], words[4:])
	}
	return e.Directory()
}

func addLine(e *Evidence, at time.Time, verb, id, name string, rest []string) {
	var aliases, nonEditable []string
	for _, word := range rest {
		if alias, isGoogles := strings.CutPrefix(word, "~"); isGoogles {
			nonEditable = append(nonEditable, alias)
		} else {
			aliases = append(aliases, address(word))
		}
	}
	change := &schema.Change{
		Stamp: schema.Stamp{SnapshotTime: at}, Since: at.AddDate(0, 0, -1), GroupID: "0team", GroupEmail: "team@x",
		MemberID: strings.Trim(id, "-"), MemberEmail: address(name), MemberType: schema.TypeUser,
	}
	switch verb {
	case "member":
		e.AddMember(&schema.Member{
			GroupID: "0team", GroupEmail: "team@x", MemberID: change.MemberID, Email: address(name), Type: schema.TypeUser, ReadAt: at,
		})
	case "account":
		e.AddAccount(&schema.User{
			UserID: id, Email: address(name), Aliases: aliases, NonEditableAliases: nonEditable, State: schema.UserActive, ReadAt: at,
		})
	case "gone":
		e.AddAccount(&schema.User{
			UserID: id, Email: address(name), State: schema.UserDeleted, DeletedAt: &at, SeenActiveAt: new(day(1)), ReadAt: day(lastDay),
		})
	case "group":
		e.AddGroup(&schema.Group{GroupID: id, Email: address(name), Name: "The " + id, Aliases: aliases, ReadAt: at})
	case "added", "removed":
		change.Kind = schema.ChangeKind("member_" + verb)
		e.AddChange(change)
	case "renamed":
		change.Kind = schema.MemberChanged
		change.Field = "email"
		change.OldValue = address(name)
		change.MemberEmail = aliases[0]
		e.AddChange(change)
	case "created", "deleted":
		e.AddChange(&schema.Change{
			Stamp: change.Stamp, Since: change.Since, Kind: schema.ChangeKind("group_" + verb), GroupID: id, GroupEmail: address(name),
		})
	case "unaliased":
		e.AddChange(&schema.Change{
			Stamp: change.Stamp, Since: change.Since, Kind: schema.AliasRemoved,
			GroupID: id, GroupEmail: address(localPart(name)), OldValue: name,
		})
	case "log":
		e.AddAddressChanges([]AddressChange{{at, strings.TrimPrefix(address(id), "-@x"), strings.TrimPrefix(address(name), "-@x")}})
	}
}

// ids writes ? for an identity that stands for either of two, and - for one that only the log knows.
func ids(all ...*Identity) string {
	var words []string
	for _, who := range all {
		switch {
		case who.Unsure:
			words = append(words, "?")
		case who.ID == "":
			words = append(words, "-")
		default:
			words = append(words, who.ID)
		}
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}
