SHELL := bash
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
LDFLAGS := -X 'github.com/groupsnap/groupsnap/export.version=$(VERSION)'
PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64
FUZZTIME ?= 3m
NODE_TOOLS := .ci/node/node_modules/.package-lock.json

# The storage client's gRPC support is unused, and is a sixth of all that there is to compile.
TAGS := -tags=disable_grpc_modules
TEST := GOFLAGS="$(shell go env GOFLAGS) $(TAGS)" .ci/test

.PHONY: build demo test test-go test-terraform test-race test-live promises lint bench fuzz dist node-tools

build:
	@echo "Building bin/groupsnap. The first build fetches and compiles Google's libraries, which takes a few minutes."
	@set -o pipefail; go build -v $(TAGS) -ldflags "$(LDFLAGS)" -o bin/ ./cmd/groupsnap 2>&1 | \
	  awk '/^go: downloading/ { next } /[ :]/ { print; next } ++n % 100 == 0 { print "  " n " packages compiled"; fflush() }'

demo: build
	@bin/groupsnap demo

test:
	@$(TEST)

test-go test-terraform test-race:
	@$(TEST) $(@:test-%=%)

promises:
	.ci/promises

test-live:
	GROUPSNAP_RUN_LIVE=1 go test -tags live -count 1 -timeout 90m -v -run '^TestLive$$' ./export/internal/e2e

lint: $(NODE_TOOLS)
	go build ./...
	go vet ./...
	go build -C .ci/lint -o ../../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	bin/golangci-lint run ./...
	.ci/node/node_modules/.bin/tsc -p .ci/node

bench:
	go test -p 1 -run '^$$' -bench '$(or $(BENCH),.)' -benchtime 1x -timeout 90m ./...

fuzz:
	grep -rEo --include='*_test.go' '^func Fuzz[A-Za-z]+' . | while IFS=: read -r file name; do \
	  go test -run '^$$' -fuzz "^$${name#func }$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5s $$(dirname $$file) || exit 1; \
	done

dist:
	rm -rf dist && mkdir -p dist/function
	for platform in $(PLATFORMS); do \
	  export CGO_ENABLED=0 GOOS=$${platform%-*} GOARCH=$${platform#*-}; \
	  go build -trimpath $(TAGS) -ldflags "-s -w $(LDFLAGS)" -o dist/groupsnap-$$platform$$(go env GOEXE) ./cmd/groupsnap || exit 1; \
	done
	tar -c $(filter-out %_test.go,$(wildcard $(shell cat terraform/function-files.txt))) | tar -x -C dist/function
	printf 'package export\n\nfunc init() { version = "%s" }\n' '$(VERSION)' >dist/function/export/stamp.go
	cd dist/function && zip -qrXD ../groupsnap-function.zip . && cd .. && rm -r function
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) groupsnap-* >SHA256SUMS

node-tools: $(NODE_TOOLS)

$(NODE_TOOLS): .ci/node/package-lock.json
	npm ci --prefix .ci/node --ignore-scripts --no-audit --no-fund
