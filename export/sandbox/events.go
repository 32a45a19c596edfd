package sandbox

import (
	"cmp"
	"slices"
	"time"
)

const logRetention = 180 * 24 * time.Hour

type parameter struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type event struct {
	Type       string      `json:"type"`
	Name       string      `json:"name"`
	Parameters []parameter `json:"parameters"`

	log, actor string
	at         time.Time
	qualifier  int64
}

func (s *Server) log(r request, log, kind, name string, parameters ...parameter) {
	// Google stamps to the millisecond. Writes within one must still keep their order.
	at := s.opts.Now().UTC().Truncate(time.Millisecond)
	if n := len(s.events); n > 0 && !at.After(s.events[n-1].at) {
		at = s.events[n-1].at
		if log != "groups_enterprise" {
			at = at.Add(time.Millisecond)
		}
	}
	qualifier := -int64(len(s.events) + 1)
	s.events = append(s.events, event{kind, name, parameters, log, r.actor(), at, qualifier})
}

func (s *Server) logGroup(r request, g *group, name string, parameters ...parameter) {
	s.log(r, "admin", "GROUP_SETTINGS", name, append(parameters, parameter{"GROUP_EMAIL", g.email})...)
}

func (s *Server) logUser(r request, user *account, name string, parameters ...parameter) {
	s.log(r, "admin", "USER_SETTINGS", name, append(parameters, parameter{"USER_EMAIL", user.email})...)
}

// logMember writes one change to two logs, as Google does.
func (s *Server) logMember(r request, g *group, who *account, adminName, enterpriseName string) {
	key := cmp.Or(who.email, who.id)
	s.logGroup(r, g, adminName, parameter{"USER_EMAIL", key})
	s.log(r, "groups_enterprise", "moderator_action", enterpriseName, parameter{"group_id", g.email},
		parameter{"member_id", key})
}

func (s *Server) listEvents(r request) *reply {
	log := r.PathValue("log")
	now := s.opts.Now()
	if !slices.Contains([]string{"admin", "groups", "groups_enterprise"}, log) {
		return invalid("applicationName")
	}
	var from time.Time
	if text := r.URL.Query().Get("startTime"); text != "" {
		var err error
		from, err = time.Parse(time.RFC3339, text)
		if err != nil || from.After(now) {
			return invalid("startTime")
		}
	}
	var to time.Time
	if text := r.URL.Query().Get("endTime"); text != "" {
		var err error
		to, err = time.Parse(time.RFC3339, text)
		if err != nil || !to.After(from) {
			return invalid("endTime")
		}
	}
	var visible []event
	for _, e := range slices.Backward(s.events) {
		age := max(0, now.Sub(e.at))
		isAsked := e.log == log && !e.at.Before(from) && (to.IsZero() || e.at.Before(to))
		if isAsked && age >= s.opts.EventDelay && age <= logRetention {
			visible = append(visible, e)
		}
	}
	onPage, next, refusal := page(r, visible, 1000)
	type id struct {
		Time      string `json:"time"`
		Qualifier int64  `json:"uniqueQualifier,string"`
		Log       string `json:"applicationName"`
		Customer  string `json:"customerId"`
	}
	type activity struct {
		Kind   string            `json:"kind"`
		ID     id                `json:"id"`
		Actor  map[string]string `json:"actor"`
		Events []event           `json:"events"`
	}
	list := struct {
		Kind  string     `json:"kind"`
		Items []activity `json:"items,omitempty"`
		Next  string     `json:"nextPageToken,omitempty"`
	}{Kind: "admin#reports#activities", Next: next}
	for _, e := range onPage {
		list.Items = append(list.Items, activity{
			"admin#reports#activity", id{stamp(e.at), e.qualifier, log, Customer},
			map[string]string{"callerType": "USER", "email": e.actor}, []event{e},
		})
	}
	return cmp.Or(refusal, ok(list))
}
