package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const maxValueLength = 2000

// nodeReader reads YAML strictly, and keeps the first mistake with its line.
type nodeReader struct{ err error }

func (r *nodeReader) fail(node *yaml.Node, format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("line %d: %s", node.Line, fmt.Sprintf(format, args...))
	}
}

func resolve(node *yaml.Node) *yaml.Node {
	if node != nil && node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// maxAliasedBytes bounds the text that aliases repeat, since each repeat is compiled as a pattern of its own.
const maxAliasedBytes = 256 << 10

// checkAliases refuses a small file that stands for a huge one, or for an endless one.
func checkAliases(root *yaml.Node) error {
	const bytesPerNode = 16
	size := 0
	var visit func(node, alias *yaml.Node) error
	visit = func(node, alias *yaml.Node) error {
		if node.Kind == yaml.AliasNode {
			return visit(node.Alias, cmp.Or(alias, node))
		}
		if alias != nil {
			size += bytesPerNode + len(node.Value)
		}
		if size > maxAliasedBytes {
			return fmt.Errorf("line %d: aliases such as *%.40s repeat over the limit of %d KiB. "+
				"Use patterns with * in place of long lists", alias.Line, alias.Value, maxAliasedBytes>>10)
		}
		for i, child := range node.Content {
			isReason := node.Kind == yaml.MappingNode && i%2 == 1 && node.Content[i-1].Value == "reason"
			if isReason && resolve(child).Kind == yaml.ScalarNode {
				continue // it is no pattern, and many exceptions may share one
			}
			if err := visit(child, alias); err != nil {
				return err
			}
		}
		return nil
	}
	if root == nil {
		return nil
	}
	return visit(root, nil)
}

func isNull(node *yaml.Node) bool { return node == nil || resolve(node).Tag == "!!null" }

func (r *nodeReader) mapping(node *yaml.Node, noun string, keys ...string) map[string]*yaml.Node {
	values := map[string]*yaml.Node{}
	if isNull(node) {
		return values
	}
	if resolve(node).Kind != yaml.MappingNode {
		r.fail(node, "expected `%s: value` lines, such as `%s: ...`", noun, keys[0])
		return values
	}
	for entry := range slices.Chunk(resolve(node).Content, 2) {
		key := r.oneOf(entry[0], noun, keys...)
		if values[key] != nil {
			r.fail(entry[0], "%s is given twice. Merge the two", key)
		}
		values[key] = entry[1]
	}
	return values
}

// list also takes a single value for a list of one.
func (r *nodeReader) list(node *yaml.Node) []*yaml.Node {
	switch {
	case isNull(node):
		return nil
	case resolve(node).Kind == yaml.SequenceNode:
		return resolve(node).Content
	}
	return []*yaml.Node{node}
}

func (r *nodeReader) text(node *yaml.Node) string {
	text := strings.TrimSpace(resolve(node).Value)
	if resolve(node).Kind != yaml.ScalarNode || text == "" || len(text) > maxValueLength {
		r.fail(node, "expected one value of 1 to %d characters", maxValueLength)
		return ""
	}
	return text
}

func (r *nodeReader) oneOf(node *yaml.Node, noun string, allowed ...string) string {
	text := strings.ToLower(r.text(node))
	if !slices.Contains(allowed, text) {
		r.fail(node, "unknown %s %q. Use one of: %s", noun, node.Value, strings.Join(allowed, ", "))
	}
	return text
}
