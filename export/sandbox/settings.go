package sandbox

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

//go:embed settings.json
var defaultSettingsJSON []byte

var defaultSettings = func() (settings map[string]json.RawMessage) {
	if err := json.Unmarshal(defaultSettingsJSON, &settings); err != nil {
		panic(err)
	}
	return settings
}()

var wordStart = regexp.MustCompile(`[A-Z]`)

func quote(text string) json.RawMessage {
	quoted, _ := json.Marshal(text) // a string always encodes
	return quoted
}

// byAddress refuses a group's id, as the Settings API does.
func byAddress(serve handler) handler {
	return func(r request) *reply {
		if !strings.Contains(r.PathValue("group"), "@") {
			return invalid("groupUniqueId")
		}
		return serve(r)
	}
}

func (*Server) getSettings(r request, g *group) *reply {
	if r.Method == http.MethodGet && r.URL.Query().Get("alt") != "json" {
		return invalid("add ?alt=json; Google would answer in Atom XML")
	}
	if strings.HasPrefix(g.email, "abuse@") || strings.HasPrefix(g.email, "postmaster@") {
		return notFound("groupUniqueId")
	}
	settings := maps.Clone(g.settings)
	settings["kind"] = quote("groupsSettings#groups")
	settings["email"] = quote(g.email)
	settings["name"] = quote(g.name)
	settings["description"] = quote(g.description)
	return ok(settings)
}

func (s *Server) updateSettings(r request, g *group) *reply {
	write, refusal := decode[map[string]json.RawMessage](r)
	if refusal != nil {
		return refusal
	}
	for _, name := range slices.Sorted(maps.Keys(write)) {
		if old := g.settings[name]; !schema.RepeatsGroup(name) && !bytes.Equal(old, write[name]) {
			s.logGroup(r, g, "CHANGE_GROUP_SETTING",
				parameter{"SETTING_NAME", strings.ToUpper(wordStart.ReplaceAllString(name, "_$0"))},
				parameter{"OLD_VALUE", unquote(old)}, parameter{"NEW_VALUE", unquote(write[name])})
			g.set(name, write[name])
		}
	}
	return s.getSettings(r, g)
}

func unquote(raw json.RawMessage) (text string) {
	if json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return text
}

func (g *group) set(name string, value json.RawMessage) {
	g.settings = maps.Clone(g.settings)
	g.settings[name] = value
}
