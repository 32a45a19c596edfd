package cloudtest

import (
	"encoding/json"
	"errors"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// BucketName is the name of every Bucket.
const BucketName = "archive"

// Bucket is a Storage server of one bucket, for benchmarks. Unlike Cloud's, it costs little with
// a hundred thousand objects. It lists in pages of 1,000 as Google does, and takes only small uploads.
type Bucket struct {
	Latency  time.Duration // added to each request
	Requests atomic.Int64

	mu         sync.Mutex
	objects    map[string]object
	sorted     []string // nil until it is needed
	generation int64
}

type object struct {
	Name       string `json:"name"`
	Size       int    `json:"size,string"`
	Generation int64  `json:"generation,string"`
	content    []byte
}

// Put stores an object unless the name is taken. The caller must not change content.
func (b *Bucket) Put(name string, content []byte) (stored bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, taken := b.objects[name]; taken {
		return false
	}
	if b.objects == nil {
		b.objects = map[string]object{}
	}
	b.generation++
	b.objects[name] = object{name, len(content), b.generation, content}
	if b.sorted != nil {
		i, _ := slices.BinarySearch(b.sorted, name)
		b.sorted = slices.Insert(b.sorted, i, name)
	}
	return true
}

func (b *Bucket) get(name string) (object, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	o, ok := b.objects[name]
	return o, ok
}

func (b *Bucket) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	const objects = "/storage/v1/b/" + BucketName + "/o"
	b.Requests.Add(1)
	time.Sleep(b.Latency)
	name, isObject := strings.CutPrefix(r.URL.Path, objects+"/")
	query := r.URL.Query()
	switch {
	case r.Method == http.MethodGet && isObject && query.Get("alt") == "media":
		o, ok := b.get(name)
		if !ok {
			Fail(w, http.StatusNotFound, "notFound", "No such object")
			return
		}
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("Content-Length", strconv.Itoa(o.Size))
		w.Header().Set("X-Goog-Generation", strconv.FormatInt(o.Generation, 10))
		_, _ = w.Write(o.content)
	case r.Method == http.MethodGet && r.URL.Path == objects && query.Get("delimiter") == "":
		prefix := query.Get("prefix")
		answer(w, b.list(prefix, max(prefix, query.Get("startOffset"), query.Get("pageToken")), query.Get("endOffset")))
	case r.Method == http.MethodPost && r.URL.Path == "/upload"+objects &&
		query.Get("uploadType") == "multipart" && query.Get("ifGenerationMatch") == "0":
		b.upload(w, r)
	case r.Method == http.MethodDelete:
		Fail(w, http.StatusForbidden, "forbidden", "The account may not delete")
	default:
		Fail(w, http.StatusBadRequest, "invalid", "This server does not take "+r.Method+" "+r.URL.String())
	}
}

type objectPage struct {
	Items []object `json:"items"`
	Next  string   `json:"nextPageToken,omitempty"`
}

func (b *Bucket) list(prefix, from, before string) (page objectPage) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.sorted == nil {
		b.sorted = slices.Sorted(maps.Keys(b.objects))
	}
	first, _ := slices.BinarySearch(b.sorted, from)
	for _, name := range b.sorted[first:] {
		if !strings.HasPrefix(name, prefix) || before != "" && name >= before {
			break
		}
		if len(page.Items) == 1000 {
			page.Next = name
			break
		}
		page.Items = append(page.Items, b.objects[name])
	}
	return page
}

func (b *Bucket) upload(w http.ResponseWriter, r *http.Request) {
	name, content, err := readUpload(r)
	switch {
	case err != nil:
		Fail(w, http.StatusBadRequest, "invalid", err.Error())
	case !b.Put(name, content):
		Fail(w, http.StatusPreconditionFailed, "conditionNotMet", "The object exists")
	default:
		o, _ := b.get(name)
		answer(w, o)
	}
}

func readUpload(r *http.Request) (name string, content []byte, err error) {
	_, params, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if err != nil {
		return "", nil, err
	}
	parts := multipart.NewReader(r.Body, params["boundary"])
	next := func() ([]byte, error) {
		part, err := parts.NextPart()
		if err != nil {
			return nil, err
		}
		return io.ReadAll(part)
	}
	var metadata struct{ Name string }
	head, headErr := next()
	content, err = next()
	err = errors.Join(headErr, err, json.Unmarshal(head, &metadata))
	return metadata.Name, content, err
}
