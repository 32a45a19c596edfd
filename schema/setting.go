package schema

import "time"

// Setting is one setting of one group in one snapshot.
type Setting struct {
	Stamp
	GroupID     string     `json:"group_id" doc:"Id of the group."`
	GroupEmail  string     `json:"group_email" doc:"Address of the group."`
	Setting     string     `json:"setting" doc:"Google's name for the setting, such as whoCanJoin."`
	Value       string     `json:"value" doc:"The value as Google sent it. Booleans are the strings true and false."`
	IsJSON      bool       `json:"is_json" doc:"True if Google sent something other than a string; value is then its JSON."`
	CarriedFrom *time.Time `json:"carried_from" doc:"If Google left this setting out of its answer, the time of the snapshot that last read it."`
}

// RepeatsGroup reports whether a key of the Settings API is no setting, but a copy
// of the group's own record. Such keys are stored, and never compared.
func RepeatsGroup(name string) bool {
	return name == "email" || name == "name" || name == "description" || name == "kind" || name == "etag"
}
