package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
)

var keptHistories = []keptHistory{
	{name: "whole-log", seed: 1,
		collect: []archive.Part{archive.Members, archive.Activity, archive.Users, archive.Roles, archive.IAM}},
	{name: "no-log", seed: 2, collect: []archive.Part{archive.Members, archive.Users, archive.Roles}},
	{name: "lossy-log", seed: 3, collect: []archive.Part{archive.Members, archive.Activity, archive.Roles},
		delays: []time.Duration{0, 0, 0, 20 * time.Hour, 50 * time.Hour, keptNever, keptNever}},
	{name: "unreadable", seed: 4, unreadable: []int{3, 4},
		collect: []archive.Part{archive.Members, archive.Activity, archive.Users, archive.Roles}},
}

// keptQuestions are asked of every history. zoe and crew are the new addresses of $renamed and $oldGroup.
const keptQuestions = `changes --from 1
changes --from 1 --net
changes --from 1 --group $oldGroup
changes --from 1 --group $deletedGroup
changes --from 1 --member $renamed
changes --from 1 --member zoe@example.com
changes --during 2026-03-05
access
access --direct
access --group crew
access --group $deletedGroup --direct
access --member $renamed
access --member zoe@example.com
access --member $deleted
access --member nobody@example.com
access --group prod --during 2026-03-01T12:00
access --group dev --during 2026-03-07T12:00
access --member $suspended --during 2026-03-05..2026-03-08
access --group prod --direct --during 2026-03-20
members
members --effective --group prod
members --effective --group prod --at 4
members --effective --member zoe@example.com
members --member $renamed --at 1
members --member $renamed --at 3
members --member $renamed
members --member zoe@example.com --at 1
members --group $oldGroup
members --group $deletedGroup --at 2026-03-06
grants
grants --group dev --at 3
grants --member zoe@example.com
grants --member $deleted --at 3
findings --at 4
findings --fail-on medium
leavers
leavers --within 4h --during 2026-03-07..2026-03-08
leavers leavers.csv
compare roster.csv --at 1
compare roster.csv
compare review.csv --at 4
compare review.csv`

// keptLayouts give each command's row as a line. They name the columns, so a new one changes no line.
// A word is left out if its columns are empty or false.
var keptLayouts = map[string]string{
	"changes": "#$snapshot $kind $group_email/$group_id $member_email/$member_id $field $old_value>$new_value " +
		"at=$changed_at by=$actor removed_by=$removed_by since=$since outsider=$member_external",
	"access": "$group_email/$group_id $member_email/$member_id $role via=$via from=$start_earliest..$start_latest " +
		"until=$end_earliest..$end_latest by=$added_by removed_by=$removed_by $certainty ($note)",
	"members":  "#$snapshot $group_email/$group_id $email/$member_id $role $status read=$read_at",
	"grants":   "#$snapshot $group_email/$group_id $source $role $resource held_by=$member_email via=$via",
	"findings": "$severity $rule $group_email $member_email since=$first_seen ($detail)",
	"leavers": "$member_email $result $group_email/$group_id left=$left_at disabled=$account_disabled_at " +
		"ended=$ended_at removed_by=$removed_by ($note)",
	"compare": "$kind $group_email $member_email $approved_role>$actual_role line=$line at=$removed_at " +
		"removed_by=$removed_by ($detail)",
}

// keptFlagLayouts are the columns that a flag adds.
var keptFlagLayouts = map[string]string{"members --effective": " via=$via ($note)", "changes --during": " $certainty"}

// TestAnswersAreKept holds the commands to their earlier answers, right or wrong, so that none changes unseen.
// Each file in testdata/answers begins with what really happened, by which to judge a difference.
func TestAnswersAreKept(t *testing.T) {
	t.Setenv(export.Variable("policy"), "")
	t.Setenv(export.Variable("time-zone"), "")
	for _, history := range keptHistories {
		t.Run(history.name, func(t *testing.T) {
			company := keptLife(t, history)
			files := company.files()
			lines := []string{"Times are in March 2026, as DAY T HOUR. Names are ADDRESS/ID.", ""}
			lines = append(lines, company.story...)
			for question := range strings.SplitSeq(keptQuestions, "\n") {
				question = os.Expand(question, func(name string) string { return company.names[name] })
				lines = append(lines, company.answer(question, files)...)
			}
			answersMatch(t, filepath.Join("testdata", "answers", history.name+".txt"), company.shorten(lines))
		})
	}
}

func answersMatch(t *testing.T, path, got string) {
	if *update {
		keptWrite(t, path, got)
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if d := gocmp.Diff(strings.Split(string(want), "\n"), strings.Split(got, "\n")); d != "" {
		t.Errorf("%s differs (-kept +now). If that is meant, run this test with -update.\n%s", path, d)
	}
}

func keptWrite(t *testing.T, path, content string) {
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// files writes what people would bring, all under the addresses of the first day, and gives the paths by name.
func (c *keptCompany) files() map[string]string {
	roster := "group,member,role\n"
	review := "group,member,decision,reviewer\n"
	for _, group := range c.founded {
		for _, m := range group.Members {
			roster += fmt.Sprintf("%s,%s,%s\n", group.Email, m.Email, m.Role)
			decision := "remove"
			if m.Email == "ana@example.com" && m.Role == "OWNER" {
				decision = "keep"
			}
			review += fmt.Sprintf("%s,%s,%s,ana@example.com\n", group.Email, m.Email, decision)
		}
	}
	leavers := "Work Email,Termination Date\nnobody@example.com,2026-03-04\n"
	leavers += c.names["renamed"] + ",2026-03-02\n"
	leavers += c.names["suspended"] + ",2026-03-05\n"
	leavers += c.names["deleted"] + ",2026-03-06\n"
	leavers += c.names["offboarded"] + ",2026-03-08\n"
	dir := c.t.TempDir()
	paths := map[string]string{}
	for name, content := range map[string]string{"roster.csv": roster, "review.csv": review, "leavers.csv": leavers} {
		paths[name] = filepath.Join(dir, name)
		keptWrite(c.t, paths[name], content)
	}
	return paths
}

// answer gives the question with its exit status, and a line for each row.
func (c *keptCompany) answer(question string, files map[string]string) []string {
	var args []string
	for word := range strings.FieldsSeq(question) {
		args = append(args, cmp.Or(files[word], word))
	}
	layout := keptLayouts[args[0]] + keptFlagLayouts[strings.Join(args[:min(2, len(args))], " ")]
	args = append(args, "--archive", c.config.Archive, "--format", "jsonl", "--no-cache")
	var stdout, stderr bytes.Buffer
	status := run(c.t.Context(), args, &stdout, &stderr)
	if status == exitFailed || status == exitUsage {
		c.t.Logf("%s: %s", question, &stderr)
	}
	lines := []string{"", fmt.Sprintf("$ %s (exit %d)", question, status)}
	for line := range bytes.Lines(stdout.Bytes()) {
		var row map[string]any
		if err := json.Unmarshal(line, &row); err != nil {
			c.t.Fatalf("%s printed %s: %v", question, line, err)
		}
		lines = append(lines, c.line(layout, row))
	}
	return lines
}

func (c *keptCompany) line(layout string, row map[string]any) string {
	var words []string
	for word := range strings.FieldsSeq(layout) {
		var cells []string
		word = os.Expand(word, func(column string) string {
			value, ok := row[column]
			if !ok {
				c.t.Fatalf("the column %s is gone from %v", column, row)
			}
			cells = append(cells, keptCell(value))
			return cells[len(cells)-1]
		})
		if len(cells) == 2 && cells[0] == cells[1] {
			word = strings.TrimSuffix(word, ".."+cells[1])
		}
		if strings.Join(cells, "") != "" {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

func keptCell(value any) string {
	if value == nil || value == false {
		return ""
	}
	list, isList := value.([]any)
	if !isList {
		return fmt.Sprint(value)
	}
	var items []string
	for _, item := range list {
		items = append(items, keptCell(item))
	}
	return strings.Join(items, ",")
}

var keptHour = regexp.MustCompile(`2026-03-(\d\dT\d\d):00:00Z`)

// shorten drops what is the same in every line. A time that is not on the hour stays whole.
func (c *keptCompany) shorten(lines []string) string {
	text := strings.Join(lines, "\n") + "\n"
	for id, label := range c.labels {
		text = strings.ReplaceAll(text, id, label)
	}
	text = strings.ReplaceAll(text, keptDomain, "@")
	return keptHour.ReplaceAllString(text, "$1")
}
