package workspace

import (
	"context"
	"errors"
)

const (
	// idlePages is how many pages in a row may bring nothing new.
	idlePages = 50
	// mostPages is two million members, or ten million events.
	mostPages = 10_000
)

var errEndless = errors.New("Google's pages never came to an end. The next run tries again")

// page is one page of a list.
type page[T any] struct {
	items []*T
	next  string
}

// eachItem fetches pages until there is no token, and visits their items. An empty key skips an item.
func eachItem[T any](
	ctx context.Context, fetch func(ctx context.Context, token string) (page[T], error), key func(*T) string, visit func(*T),
) error {
	tokens := map[string]bool{}
	firsts := map[string]bool{} // the key of each page's first item
	token := ""
	idle := 0
	for !tokens[token] && idle < idlePages && len(tokens) < mostPages {
		tokens[token] = true
		p, err := fetch(ctx, token)
		if err != nil {
			return err
		}
		first := ""
		for _, item := range p.items {
			if item != nil && key(item) != "" {
				visit(item)
				if first == "" {
					first = key(item)
				}
			}
		}
		token = p.next
		if token == "" {
			return nil
		}
		idle++
		if first != "" && !firsts[first] {
			idle = 0
			firsts[first] = true
		}
	}
	return errEndless
}

// paged turns a request for one page into a fetch that keeps to the quota and retries.
func paged[R, T any](
	a *api, request func(ctx context.Context, token string) (*R, error), open func(*R) page[T],
) func(context.Context, string) (page[T], error) {
	return func(ctx context.Context, token string) (page[T], error) {
		answer, err := call(ctx, a, func(ctx context.Context) (*R, error) { return request(ctx, token) })
		if err != nil {
			return page[T]{}, err
		}
		return open(answer), nil
	}
}

// from makes a generated call start at a token, if there is one.
func from[C interface{ PageToken(string) C }](list C, token string) C {
	if token != "" {
		return list.PageToken(token)
	}
	return list
}
