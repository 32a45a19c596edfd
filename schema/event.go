package schema

import "time"

// Event is one entry of Google's audit log, stored with the snapshot that first read it.
type Event struct {
	Stamp
	EventID     string    `json:"event_id" doc:"Identifies the event. Each is stored once."`
	EventTime   time.Time `json:"event_time" doc:"When it happened."`
	Application string    `json:"application" doc:"The log: admin, groups or groups_enterprise."`
	Type        string    `json:"type" doc:"Google's category of the event."`
	Name        string    `json:"name" doc:"Google's name for the event, such as ADD_GROUP_MEMBER."`
	Actor       string    `json:"actor" doc:"Address of who acted, else Google's key or profile id for them."`
	IPAddress   string    `json:"ip_address" doc:"Where the actor's request came from."`
	GroupKey    string    `json:"group_key" doc:"Address or id of the group, as the event gives it."`
	MemberKey   string    `json:"member_key" doc:"Address or id of the member or user, as the event gives it."`
	Parameters  string    `json:"parameters" doc:"All of the event's parameters, as a JSON object of strings."`
	ActorApp    string    `json:"actor_app" doc:"The app through which the actor acted, if any."`
	Status      string    `json:"status" doc:"Google's word on whether the action took effect, such as FAILED or SKIPPED. Often empty."`
}
