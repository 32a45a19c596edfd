package sandbox

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

const (
	deletedUsersKept = 20 * 24 * time.Hour
	founded          = "2023-01-09T09:00:00.000Z"
)

type relation struct {
	Type  string `json:"type"`
	Value string `json:"value"`
}

// userResource is also what a write can set. Its pointers are nil where a write leaves them alone.
type userResource struct {
	ID             string     `json:"id"`
	PrimaryEmail   string     `json:"primaryEmail"`
	Aliases        []string   `json:"aliases,omitempty"`
	NonEditable    []string   `json:"nonEditableAliases,omitempty"`
	Suspended      *bool      `json:"suspended"`
	Archived       *bool      `json:"archived"`
	IsAdmin        *bool      `json:"isAdmin"`
	IsEnrolled     *bool      `json:"isEnrolledIn2Sv"`
	LastLoginTime  string     `json:"lastLoginTime"`
	CreationTime   string     `json:"creationTime"`
	SuspensionTime string     `json:"suspensionTime,omitempty"`
	ArchivalTime   string     `json:"archivalTime,omitempty"`
	DeletionTime   string     `json:"deletionTime,omitempty"`
	OrgUnitPath    string     `json:"orgUnitPath"`
	Relations      []relation `json:"relations,omitempty"`
}

func stamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// profile is an account as Google gives it. By default it has 2-step verification, and signed in this morning.
func (s *Server) profile(a *account) userResource {
	u := s.profiles[a]
	u.ID = a.id
	u.PrimaryEmail = a.email
	u.NonEditable = s.inAliasDomain(a)
	u.CreationTime = cmp.Or(u.CreationTime, founded)
	u.OrgUnitPath = cmp.Or(u.OrgUnitPath, "/")
	u.Suspended = cmp.Or(u.Suspended, new(a.status == schema.StatusSuspended))
	u.Archived = cmp.Or(u.Archived, new(a.status == schema.StatusArchived))
	u.IsAdmin = cmp.Or(u.IsAdmin, new(false))
	u.IsEnrolled = cmp.Or(u.IsEnrolled, new(true))
	u.LastLoginTime = cmp.Or(u.LastLoginTime, stamp(s.opts.Now().Truncate(24*time.Hour)))
	return u
}

// masked leaves out nonEditableAliases if the request has a fields mask that does not name them.
func (u userResource) masked(r request) userResource {
	if mask := r.URL.Query().Get("fields"); mask != "" && !strings.Contains(mask, "nonEditableAliases") {
		u.NonEditable = nil
	}
	return u
}

func (s *Server) inUser(serve func(request, *account) *reply) handler {
	return func(r request) *reply {
		if a := s.find(r.PathValue("user")); a != nil && a.isStaff() {
			return serve(r, a)
		}
		return notFound("userKey")
	}
}

func (a *account) isStaff() bool { return a.kind == schema.TypeUser && isOurs(a.email) }

func (s *Server) listUsers(r request) *reply {
	query := r.URL.Query()
	if !isOurCustomer(query.Get("customer")) {
		return failure(http.StatusBadRequest, "badRequest", "Bad Request")
	}
	var list struct {
		Users []userResource `json:"users,omitempty"`
		Next  string         `json:"nextPageToken,omitempty"`
	}
	var refusal *reply
	if query.Get("showDeleted") == "true" {
		oldest := stamp(s.opts.Now().Add(-deletedUsersKept))
		recent := slices.DeleteFunc(slices.Clone(s.deleted), func(u userResource) bool { return u.DeletionTime < oldest })
		list.Users, list.Next, refusal = page(r, recent, 500)
	} else {
		var onPage []*account
		onPage, list.Next, refusal = page(r, s.staff, 500)
		for _, a := range onPage {
			list.Users = append(list.Users, s.profile(a))
		}
	}
	for i, u := range list.Users {
		list.Users[i] = u.masked(r)
	}
	if query.Has("fields") && !strings.Contains(query.Get("fields"), "nextPageToken") {
		list.Next = ""
	}
	return cmp.Or(refusal, ok(list))
}

func (s *Server) getUser(r request, user *account) *reply { return ok(s.profile(user).masked(r)) }

func (s *Server) insertUser(r request) *reply {
	write, refusal := decode[userResource](r)
	address := strings.ToLower(write.PrimaryEmail)
	refusal = cmp.Or(refusal, s.checkFree(address))
	if refusal != nil {
		return refusal
	}
	user := s.person(address)
	s.profiles[user] = userResource{CreationTime: stamp(s.opts.Now())}
	s.logUser(r, user, "CREATE_USER")
	return ok(s.profile(user))
}

// renameUser frees the old address at once, as if the alias that Google makes of it were deleted too.
func (s *Server) renameUser(r request, user *account, address string) {
	s.logUser(r, user, "RENAME_USER", parameter{"NEW_VALUE", address})
	s.dropUserAlias(user, address)
	delete(s.accounts, strings.ToLower(user.email))
	user.email = address
	s.accounts[address] = user
}

// updateUser also sets fields that only Google can, such as lastLoginTime.
func (s *Server) updateUser(r request, user *account) *reply {
	write, refusal := decode[userResource](r)
	address := strings.ToLower(cmp.Or(write.PrimaryEmail, user.email))
	for _, wanted := range append([]string{address}, write.Aliases...) {
		if s.accounts[strings.ToLower(wanted)] != user {
			refusal = cmp.Or(refusal, s.checkFree(wanted))
		}
	}
	if refusal != nil {
		return refusal
	}
	if !strings.EqualFold(address, user.email) {
		s.renameUser(r, user, address)
	}
	if write.Aliases != nil {
		s.setUserAliases(user, write.Aliases)
	}
	u := s.profiles[user]
	before := s.profile(user)
	u.Suspended = cmp.Or(write.Suspended, before.Suspended)
	if write.Suspended != nil {
		u.SuspensionTime = s.stampIf(*write.Suspended)
		s.logUser(r, user, switchEvent("SUSPEND_USER", *write.Suspended))
	}
	u.Archived = cmp.Or(write.Archived, before.Archived)
	if write.Archived != nil {
		u.ArchivalTime = s.stampIf(*write.Archived)
		s.logUser(r, user, switchEvent("ARCHIVE_USER", *write.Archived))
	}
	switch {
	case *u.Archived:
		user.status = schema.StatusArchived
	case *u.Suspended:
		user.status = schema.StatusSuspended
	case write.Suspended != nil || write.Archived != nil:
		user.status = "ACTIVE"
	}
	u.IsAdmin = cmp.Or(write.IsAdmin, u.IsAdmin)
	u.IsEnrolled = cmp.Or(write.IsEnrolled, u.IsEnrolled)
	u.LastLoginTime = cmp.Or(write.LastLoginTime, u.LastLoginTime)
	u.OrgUnitPath = cmp.Or(write.OrgUnitPath, u.OrgUnitPath)
	if write.Relations != nil {
		u.Relations = write.Relations
	}
	s.profiles[user] = u
	return ok(s.profile(user))
}

func (s *Server) stampIf(isOn bool) string {
	if !isOn {
		return ""
	}
	return stamp(s.opts.Now())
}

// switchEvent names the event that turns a state on or, as UNSUSPEND_USER does, off.
func switchEvent(name string, isOn bool) string {
	if !isOn {
		return "UN" + name
	}
	return name
}

func (s *Server) deleteUser(r request, user *account) *reply {
	last := s.profile(user)
	last.DeletionTime = stamp(s.opts.Now())
	s.deleted = append(s.deleted, last)
	s.staff = slices.DeleteFunc(s.staff, func(a *account) bool { return a == user })
	s.remove(user)
	s.logUser(r, user, "DELETE_USER")
	return noContent()
}
