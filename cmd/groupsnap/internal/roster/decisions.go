package roster

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/groupsnap/groupsnap/export/history"
)

var (
	// decisionTitle matches a plain title that announces decisions.
	decisionTitle = regexp.MustCompile(`decision$|^(keep(or)?remove|(review(er)?|access)?(action|outcome|verdict|response))$|` +
		`^review(result|status)?$|^(recommendation|certification|attestation|ok)$`)
	// neededWords make yes mean keep, as in "Still needed?".
	neededWords = []string{"needed", "need", "needs", "required", "appropriate"}
	// googleFlags are columns of true and false that come from Google, not from a reviewer.
	googleFlags = []string{"admincreated", "external"}
	// The t is that of "don't".
	negations = []string{"not", "no", "t", "never", "nicht", "pas"}
)

// yesMeans gives what Yes stands for under a title, or nothing if the title does not settle it.
func yesMeans(title string) history.Decision {
	words := wordsOf(inBrackets.ReplaceAllString(title, ""))
	var keeps, removes bool
	for i, word := range words {
		isYesOrNo := word == "no" && i > 0 && words[i-1] == "yes"
		if slices.Contains(negations, word) && !isYesOrNo {
			return ""
		}
		removes = removes || meanings[word] == removeWord || word == "removal" || word == "revocation"
		keeps = keeps || meanings[word] == keepWord || slices.Contains(neededWords, word)
	}
	// In "MFA required" or "Allow posting", Yes is about something else.
	isAboutAccess := !slices.ContainsFunc(words, func(word string) bool {
		return meanings[word] == unknownWord && !slices.Contains(neededWords, word) && !accessWord.MatchString(word)
	})
	switch {
	case keeps == removes || !isAboutAccess:
		return ""
	case keeps:
		return history.Keep
	}
	return history.Remove
}

var accessWord = regexp.MustCompile(
	`^(access|member|membership|user|group|still|is|be|to|should|does|the|this|in|from|or|removal|revocation)$`)

// decisionReader reads the cells of one column.
type decisionReader struct {
	title string
	yes   history.Decision
}

func newDecisionReader(title string) decisionReader { return decisionReader{title, yesMeans(title)} }

func (d decisionReader) read(cell string) (history.Decision, error) {
	word := meaningOf(cell)
	isAnswer := word == yesWord || word == noWord
	switch {
	case cell == "":
		return "", nil
	case word == keepWord:
		return history.Keep, nil
	case word == removeWord:
		return history.Remove, nil
	case !isAnswer:
		return "", fmt.Errorf("the decision %s is not understood: write keep or remove, or leave it empty. "+
			"If the column %s holds no decisions, add %s", quote(cell), quote(d.title), flagFor(decisionColumn, ""))
	case d.yes == "":
		return "", fmt.Errorf(`%s under %s could mean keep or remove. Call the column "Keep?" or "Remove?", `+
			"or write keep or remove. If it holds no decisions, add %s", quote(cell), quote(d.title), flagFor(decisionColumn, ""))
	case (word == yesWord) == (d.yes == history.Keep):
		return history.Keep, nil
	}
	return history.Remove, nil
}

// likelihood is how much a column looks like a reviewer's decisions.
type likelihood int

const (
	unlikely likelihood = iota
	possible            // worth a remark
	likely              // too likely to go on without asking
	certain
)

func (t *table) likelihoodOfDecisions(column int) likelihood {
	c := t.holds(column)
	title := t.cell(column)
	isAnnounced := decisionTitle.MatchString(plainTitle(title))
	yes := yesMeans(title)
	removals := c.count(removeWord)
	decided := []meaning{keepWord, removeWord}
	switch yes {
	case history.Keep:
		removals += c.count(noWord)
		decided = append(decided, yesWord, noWord)
	case history.Remove:
		removals += c.count(yesWord)
		decided = append(decided, yesWord, noWord)
	}
	switch {
	case slices.Contains(googleFlags, fold(title)) && c.count(yesWord, noWord) == c.filled:
		return unlikely
	case c.filled == 0 && (isAnnounced || yes != ""):
		return possible
	// Approvals alone do not make a review: an approved list has them too, and is the stricter test.
	case c.isMostly(decided...) && (removals > 0 || isAnnounced):
		return certain
	case removals > 0, isAnnounced, yes == history.Remove && !c.hasDate:
		return likely
	case c.removalPhrases > 0, c.count(keepWord) > 0, c.isMostly(yesWord, noWord), yes != "" && !c.hasDate:
		return possible
	}
	return unlikely
}

// findDecisions gives the spare column that holds decisions, or none. It asks if it cannot tell.
func (t *table) findDecisions(spare []int) (int, error) {
	by := map[likelihood][]int{}
	for _, column := range spare {
		l := t.likelihoodOfDecisions(column)
		by[l] = append(by[l], column)
	}
	doubted := slices.Concat(by[certain], by[likely])
	switch {
	case len(by[certain]) == 1:
		return by[certain][0], nil
	case len(doubted) == 0:
		return none, nil
	}
	return none, t.refuse(t.labels(doubted)+" may hold a reviewer's decisions",
		fmt.Sprintf("Add %s to read a review, or %s to read an approved list",
			t.suggest(decisionColumn, doubted), flagFor(decisionColumn, "")))
}
