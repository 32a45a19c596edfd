package gather

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/googleapis/gax-go/v2"
	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// mostAsks bounds one group's questions about single members, so that it cannot use up the run.
const mostAsks = 2400

// MemberList is one reading of a group's members.
type MemberList struct {
	members []workspace.Member
	at      time.Time // by the machine's clock
}

// ListMembers reads a group's member list.
func ListMembers(ctx context.Context, google *workspace.Client, id string) (MemberList, error) {
	members, err := google.Members(ctx, id)
	return MemberList{members: members, at: time.Now()}, err
}

// Records gives the members in Google's order.
func (l MemberList) Records() []schema.Member {
	records := make([]schema.Member, len(l.members))
	for i, member := range l.members {
		records[i] = member.Record()
	}
	return records
}

// memberReader puts package decide's questions about one group's members to Google.
type memberReader struct {
	google   *workspace.Client
	id       string
	known    decide.Known
	readings []decide.Reading
	lastAt   time.Time // of the last reading
	asked    int       // questions about single members; at most mostAsks
}

// add notes a list. reading gives the count.
func (r *memberReader) add(reading decide.Reading, list MemberList, err error) {
	reading.List = compare.KeepKnown(r.known.Rows, list.Records())
	reading.Err = err
	reading.NotFound = errors.Is(err, workspace.ErrNotFound)
	r.readings = append(r.readings, reading)
	r.lastAt = list.at
}

// Members goes on from a first reading of a group's list, or its failure, to a verdict. It also
// returns Google's latest count. first gives the count that came with the group.
func Members(
	ctx context.Context, google *workspace.Client, id string, known decide.Known,
	first decide.Reading, list MemberList, err error,
) (_ decide.Verdict, count int) {
	r := &memberReader{google: google, id: id, known: known}
	r.add(first, list, err)
	for {
		verdict := decide.Members(r.known, r.readings)
		last := &r.readings[len(r.readings)-1]
		switch {
		case verdict.Next == decide.Done:
			return verdict, last.Count
		case len(verdict.Get) > 0:
			last.Gets = askEach(ctx, r, last.Gets, verdict.Get, decide.Get{Failed: true}, r.get)
		case len(verdict.FindNested) > 0:
			last.Nested = askEach(ctx, r, last.Nested, verdict.FindNested, true, r.findIn(verdict.Children))
		default:
			r.readAgain(ctx, verdict.Next == decide.AskLater)
		}
		if ctx.Err() != nil {
			return decide.Verdict{Problem: context.Cause(ctx)}, first.Count
		}
	}
}

// readAgain reads the list again. A late reading waits first, and reads the group's count too.
func (r *memberReader) readAgain(ctx context.Context, late bool) {
	last := r.readings[len(r.readings)-1]
	reading := decide.Reading{Count: last.Count, StaleCount: last.StaleCount, Late: late}
	if late && gax.Sleep(ctx, time.Until(r.lastAt.Add(Pause))) == nil {
		group, err := r.google.Group(ctx, r.id)
		reading.Gone = group == nil && err == nil
		if reading.Gone {
			r.add(reading, MemberList{at: time.Now()}, fmt.Errorf("Google says that the group is %w", workspace.ErrNotFound))
			return
		}
		if err == nil {
			reading.Count = group.DirectMembersCount
			reading.StaleCount = false
		}
	}
	list, err := ListMembers(ctx, r.google, r.id)
	r.add(reading, list, err)
}

func (r *memberReader) get(ctx context.Context, key string) (decide.Get, error) {
	member, err := r.google.Member(ctx, r.id, key)
	return decide.Get{Member: member}, err
}

// findIn asks whether a member may be in one of some groups. One that cannot be read may hold anyone.
func (r *memberReader) findIn(groups []string) func(context.Context, string) (bool, error) {
	return func(ctx context.Context, key string) (bool, error) {
		return slices.ContainsFunc(groups, func(id string) bool {
			member, err := r.google.Member(ctx, id, key)
			return member != nil || err != nil
		}), nil
	}
}

// askEach adds an answer for each key. After a failure it starts no more, so that the group cannot hold up the run.
func askEach[A any](
	ctx context.Context, r *memberReader, answers map[string]A, keys []string, none A,
	ask func(context.Context, string) (A, error),
) map[string]A {
	got := slices.Repeat([]A{none}, len(keys))
	asks, asking := errgroup.WithContext(ctx)
	asks.SetLimit(workers)
	for i := 0; i < len(keys) && r.asked < mostAsks && asking.Err() == nil; i++ {
		r.asked++
		asks.Go(func() error {
			answer, err := ask(ctx, keys[i])
			if err == nil {
				got[i] = answer
			}
			return err
		})
	}
	_ = asks.Wait() // those without an answer keep none
	if answers == nil {
		answers = map[string]A{}
	}
	for i, key := range keys {
		answers[key] = got[i]
	}
	return answers
}
