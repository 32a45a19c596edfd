package sandbox

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"
)

type reply struct {
	status int
	body   []byte
}

func ok[T any](value T) *reply {
	body, err := json.Marshal(value)
	if err != nil {
		return &reply{status: http.StatusInternalServerError}
	}
	return &reply{http.StatusOK, body}
}

func noContent() *reply { return &reply{status: http.StatusNoContent} }

// failure has the shape of Google's error bodies.
func failure(status int, reason, message string) *reply {
	type item struct {
		Message string `json:"message"`
		Domain  string `json:"domain"`
		Reason  string `json:"reason"`
	}
	type details struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
		Errors  []item `json:"errors"`
	}
	r := ok(map[string]details{"error": {status, message, []item{{message, "global", reason}}}})
	r.status = status
	return r
}

func notFound(key string) *reply {
	return failure(http.StatusNotFound, "notFound", "Resource Not Found: "+key)
}
func invalid(field string) *reply {
	return failure(http.StatusBadRequest, "invalid", "Invalid Input: "+field)
}
func duplicate(message string) *reply { return failure(http.StatusConflict, "duplicate", message) }

func (r *reply) write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "application/json; charset=UTF-8")
	w.WriteHeader(r.status)
	if len(r.body) > 0 {
		_, _ = w.Write(append(r.body, '\n'))
	}
}

func decode[T any](r request) (body T, refusal *reply) {
	if json.Unmarshal(r.body, &body) != nil {
		refusal = failure(http.StatusBadRequest, "parseError", "Parse Error")
	}
	return body, refusal
}

// page cuts out the part of a list that a request asks for. Its token is an offset.
func page[T any](r request, list []T, most int) (onPage []T, next string, refusal *reply) {
	size := most
	start := 0
	query := r.URL.Query()
	var err error
	if text := cmp.Or(query.Get("maxResults"), query.Get("pageSize")); text != "" {
		size, err = strconv.Atoi(text)
		if err != nil || size < 1 {
			return nil, "", invalid("maxResults")
		}
	}
	if token := query.Get("pageToken"); token != "" {
		start, err = strconv.Atoi(token[1:])
		if err != nil || token[0] != 'p' || start < 0 {
			return nil, "", invalid("pageToken")
		}
	}
	start = min(start, len(list))
	end := min(start+min(size, most), len(list))
	if end < len(list) {
		next = "p" + strconv.Itoa(end)
	}
	return list[start:end], next, nil
}
