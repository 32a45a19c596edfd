package workspace

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"

	"google.golang.org/api/googleapi"
)

var errorBody = regexp.MustCompile(`^\{\s*"error"\s*:`)

// checkedBodies fails a success whose body is no answer: the generated clients
// would take an error, or null, for an empty list.
type checkedBodies struct{ next http.RoundTripper }

func (t checkedBodies) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err != nil || response.StatusCode >= http.StatusMultipleChoices {
		return response, err
	}
	body := bufio.NewReaderSize(response.Body, 64)
	start, err := body.Peek(body.Size())
	start = bytes.TrimSpace(start)
	var content io.Reader = body
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, errors.Join(err, response.Body.Close())
	case len(start) == 0 && strings.HasSuffix(request.URL.Path, "/members"): // how Google can list an empty group
		content = strings.NewReader("{}")
	case !bytes.HasPrefix(start, []byte("{")) || errorBody.Match(start):
		defer response.Body.Close()
		text, _ := io.ReadAll(io.LimitReader(body, 1<<16))
		reply := struct{ Error googleapi.Error }{googleapi.Error{Code: response.StatusCode}}
		_ = json.Unmarshal(text, &reply) // any other body is quoted as it is
		reply.Error.Body = string(text)
		reply.Error.Header = response.Header
		return nil, &reply.Error
	}
	response.Body = struct {
		io.Reader
		io.Closer
	}{content, response.Body}
	return response, nil
}
