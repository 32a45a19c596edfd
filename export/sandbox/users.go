package sandbox

import (
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// The sandbox serves only those writes to users that show in groups.

func (s *Server) user(r request) *account {
	if a := s.find(r.PathValue("user")); a != nil && a.kind == schema.TypeUser && isOurs(a.email) {
		return a
	}
	return nil
}

func (s *Server) updateUser(r request) *reply {
	type userResource struct {
		ID           string `json:"id"`
		PrimaryEmail string `json:"primaryEmail"`
		Suspended    *bool  `json:"suspended"`
	}
	write, refusal := decode[userResource](r)
	user, address := s.user(r), strings.ToLower(write.PrimaryEmail)
	switch {
	case refusal != nil:
		return refusal
	case user == nil:
		return notFound("userKey")
	case address != "" && !strings.EqualFold(address, user.email):
		if refusal := s.checkFree(address); refusal != nil {
			return refusal
		}
		s.logUser(r, user, "RENAME_USER", parameter{"NEW_VALUE", address})
		delete(s.accounts, strings.ToLower(user.email))
		user.email, s.accounts[address] = address, user
	}
	switch {
	case write.Suspended == nil:
	case *write.Suspended:
		user.status = schema.StatusSuspended
		s.logUser(r, user, "SUSPEND_USER")
	default:
		user.status = "ACTIVE"
		s.logUser(r, user, "UNSUSPEND_USER")
	}
	return ok(userResource{user.id, user.email, new(user.status == schema.StatusSuspended)})
}

func (s *Server) deleteUser(r request) *reply {
	user := s.user(r)
	if user == nil {
		return notFound("userKey")
	}
	s.remove(user)
	s.logUser(r, user, "DELETE_USER")
	return noContent()
}
