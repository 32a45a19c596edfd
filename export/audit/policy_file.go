package audit

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/groupsnap/groupsnap/schema"
)

const maxPolicyBytes = 1 << 20

// ReadPolicy reads a YAML policy file. An empty path gives the zero Policy.
func ReadPolicy(path string) (*Policy, error) {
	if path == "" {
		return &Policy{}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the policy: %w. Check --policy", err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxPolicyBytes+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read the policy: %w. Check --policy", err)
	}
	policy, err := parsePolicy(content)
	if err != nil {
		return nil, fmt.Errorf("policy %s: %w", path, err)
	}
	return policy, nil
}

func parsePolicy(content []byte) (*Policy, error) {
	if len(content) > maxPolicyBytes {
		return nil, errors.New("the file is over the limit of 1 MiB. Use patterns with * in place of long lists")
	}
	root, err := decodeYAML(content)
	if err != nil {
		return nil, err
	}
	if err := checkAliases(root); err != nil {
		return nil, err
	}
	p := &Policy{sha256: fmt.Sprintf("%x", sha256.Sum256(content)), severities: map[string]schema.Severity{},
		disabled: map[string]bool{}}
	r := &nodeReader{}
	keys := r.mapping(root, "key", "trusted_domains", "sensitive_groups", "severities", "disabled_rules", "exceptions",
		"accepted_problems", "sensitive_roles", "dormant_days", dutiesKey)
	for _, node := range r.list(keys["trusted_domains"]) {
		p.trusted = append(p.trusted, r.domainPattern(node))
	}
	for _, node := range r.list(keys["sensitive_groups"]) {
		p.sensitive = append(p.sensitive, r.addressPattern(node))
	}
	for rule, node := range r.mapping(keys["severities"], "rule", ruleNames()...) {
		p.severities[rule] = schema.Severity(r.oneOf(node, "severity", "high", "medium", "low", "info"))
	}
	for _, node := range r.list(keys["disabled_rules"]) {
		p.disabled[r.oneOf(node, "rule", ruleNames()...)] = true
	}
	for _, node := range r.list(keys["exceptions"]) {
		p.exceptions = append(p.exceptions, r.exception(node))
	}
	for _, node := range r.list(keys["accepted_problems"]) {
		p.accepted = append(p.accepted, r.acceptance(node))
	}
	for _, node := range r.list(keys["sensitive_roles"]) {
		p.roles = append(p.roles, newName(r.text(node), node.Line))
	}
	p.separations = r.separations(keys[dutiesKey])
	if node := keys["dormant_days"]; !isNull(node) {
		p.dormantDays, err = strconv.Atoi(r.text(node))
		if err != nil || p.dormantDays < 1 || p.dormantDays > 3650 {
			r.fail(node, "%q is not a number of days. Write one from 1 to 3650, such as 90", node.Value)
		}
	}
	return p, r.err
}

func decodeYAML(content []byte) (*yaml.Node, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	var root *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil && (strings.Contains(err.Error(), "UTF-") || strings.Contains(err.Error(), "control characters")):
			return nil, fmt.Errorf("%w. Save the file as UTF-8", err)
		case err != nil && bytes.ContainsRune(content, '\u00a0'):
			return nil, fmt.Errorf("%w. The file has no-break spaces, as from a web page: type those spaces again", err)
		case err != nil:
			return nil, fmt.Errorf("%w. Indent with spaces, and put quotes around a value that starts with * or @", err)
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document starts here. Remove the --- line", document.Line)
		default:
			root = document.Content[0]
		}
	}
}

func ruleNames() []string {
	names := make([]string, len(rules))
	for i, rule := range rules {
		names[i] = rule.Name
	}
	return names
}

func (r *nodeReader) exception(node *yaml.Node) exception {
	keys := r.mapping(node, "key", "rule", "group", "member", "reason", "expires")
	for _, key := range []string{"rule", "group", "reason", "expires"} {
		if isNull(keys[key]) {
			r.fail(node, "the exception has no %s. Each needs a rule, a group, a reason and expires", key)
			return exception{}
		}
	}
	e := exception{rule: r.oneOf(keys["rule"], "rule", ruleNames()...), reason: r.text(keys["reason"]),
		group: r.addressPattern(keys["group"])}
	if keys["member"] != nil {
		e.member = new(r.addressPattern(keys["member"]))
	}
	e.expires = r.endOfDay(keys["expires"])
	return e
}

func (r *nodeReader) endOfDay(node *yaml.Node) time.Time {
	day, err := time.Parse(time.DateOnly, r.text(node))
	if err != nil || day.Year() < 2000 {
		r.fail(node, "%q is not a date. Write it as 2027-03-31", node.Value)
	}
	// BigQuery's times end with the year 9999.
	if end := day.AddDate(0, 0, 1); end.Year() <= 9999 {
		return end
	}
	return day
}

var (
	domainShape  = regexp.MustCompile(`^[\pL\pN*_-]+(\.[\pL\pN*_-]+)+$`)
	addressShape = regexp.MustCompile(`^([\pL\pN!#$%&'*+/=?^_.{|}~-]+@[\pL\pN*._-]+|[\pL\pN+._-]*\*[\pL\pN*+._-]*|0[0-9a-z]+)$`)
)

func (r *nodeReader) domainPattern(node *yaml.Node) name {
	text := strings.TrimPrefix(r.text(node), "@")
	if !domainShape.MatchString(text) {
		r.fail(node, "%q is not a domain. Write one to a line, such as partner.example", text)
	}
	return newName(text, node.Line)
}

// addressPattern refuses text that can match nothing, since a typo would silence an alert.
func (r *nodeReader) addressPattern(node *yaml.Node) name {
	text := r.text(node)
	if !addressShape.MatchString(text) {
		r.fail(node, "%q is not an address, a group id or a pattern such as finance*@example.com", text)
	}
	return newName(text, node.Line)
}
