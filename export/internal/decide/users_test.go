package decide

import (
	"reflect"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

func TestSameUserMindsEachFieldThatNeedsTwoWitnesses(t *testing.T) {
	at := time.Unix(1, 0)
	// Each record differs from the empty one in the field that names it.
	minded := map[string]schema.User{
		"Email":            {Email: "a@x"},
		"Aliases":          {Aliases: []string{"a@x"}},
		"State":            {State: schema.UserSuspended},
		"IsAdmin":          {IsAdmin: true},
		"IsDelegatedAdmin": {IsDelegatedAdmin: true},
		"IsEnrolledIn2SV":  {IsEnrolledIn2SV: true},
		"IsEnforcedIn2SV":  {IsEnforcedIn2SV: true},
		"OrgUnit":          {OrgUnit: "/Sales"},
		"Manager":          {Manager: "b@x"},
	}
	ignored := map[string]schema.User{
		"Stamp":              {Stamp: schema.Stamp{Snapshot: 1}},
		"UserID":             {UserID: "1"},
		"SuspendedAt":        {SuspendedAt: &at},
		"ArchivedAt":         {ArchivedAt: &at},
		"DeletedAt":          {DeletedAt: &at},
		"SeenActiveAt":       {SeenActiveAt: &at},
		"SeenDisabledAt":     {SeenDisabledAt: &at},
		"LastLoginAt":        {LastLoginAt: &at},
		"CreatedAt":          {CreatedAt: &at},
		"ReadAt":             {ReadAt: at},
		"NonEditableAliases": {NonEditableAliases: []string{"a@y"}},
	}
	for field := range reflect.TypeFor[schema.User]().Fields() {
		user, isMinded := minded[field.Name]
		if !isMinded {
			user = ignored[field.Name]
		}
		if reflect.ValueOf(user).FieldByName(field.Name).IsZero() {
			t.Errorf("%s has no case: decide whether a change to it needs two witnesses", field.Name)
		}
		if same := SameUser(&schema.User{}, &user); same == isMinded {
			t.Errorf("with another %s, SameUser is %t", field.Name, same)
		}
		if !SameUser(&user, &user) {
			t.Errorf("a record with %s is not the same as itself", field.Name)
		}
	}
}
