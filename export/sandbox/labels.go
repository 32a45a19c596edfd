package sandbox

import (
	"cmp"
	"maps"
	"net/http"
	"strings"
)

const labelPrefix = "cloudidentity.googleapis.com/groups."

type dynamicQuery struct {
	Query string `json:"query"`
}

type dynamicMetadata struct {
	Queries []dynamicQuery `json:"queries"`
}

// identityGroup is a group as Cloud Identity gives it.
type identityGroup struct {
	Name       string            `json:"name"`
	GroupKey   map[string]string `json:"groupKey"`
	CreateTime string            `json:"createTime"`
	Labels     map[string]string `json:"labels"`
	Dynamic    *dynamicMetadata  `json:"dynamicGroupMetadata,omitempty"`
}

func (g *group) identity() identityGroup {
	labels := map[string]string{labelPrefix + "discussion_forum": ""}
	maps.Copy(labels, g.labels)
	return identityGroup{"groups/" + g.id, map[string]string{"id": g.email}, cmp.Or(g.created, founded), labels, g.dynamic}
}

func (s *Server) listLabels(r request) *reply {
	if query := r.URL.Query(); query.Get("parent") != "customers/"+Customer || !strings.EqualFold(query.Get("view"), "FULL") {
		return failure(http.StatusBadRequest, "badRequest", "Request contains an invalid argument.")
	}
	onPage, next, refusal := page(r, s.groups, 500)
	list := struct {
		Groups []identityGroup `json:"groups,omitempty"`
		Next   string          `json:"nextPageToken,omitempty"`
	}{Next: next}
	for _, g := range onPage {
		list.Groups = append(list.Groups, g.identity())
	}
	return cmp.Or(refusal, ok(list))
}

func (*Server) getLabels(_ request, g *group) *reply { return ok(g.identity()) }

func (*Server) updateLabels(r request, g *group) *reply {
	write, refusal := decode[identityGroup](r)
	if refusal == nil && write.Labels != nil {
		g.labels = write.Labels
	}
	g.dynamic = cmp.Or(write.Dynamic, g.dynamic)
	return cmp.Or(refusal, ok(g.identity()))
}
