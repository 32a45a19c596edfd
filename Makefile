VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
LDFLAGS := -X 'github.com/groupsnap/groupsnap/export.version=$(VERSION)'
PLATFORMS := linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64
FUZZTIME ?= 3m
NODE_TOOLS := .ci/node/node_modules/.package-lock.json

# Outside CI, a test whose tool is missing is skipped.
have = $(or $(CI),$(shell command -v $(1)))

.PHONY: build demo test test-go test-terraform test-race test-live lint bench fuzz dist

build:
	go build -ldflags "$(LDFLAGS)" -o bin/ ./cmd/groupsnap

demo: build
	bin/groupsnap demo

test: test-terraform test-go

test-go: $(if $(call have,npm),$(NODE_TOOLS))
	go test -timeout 20m ./...

test-terraform:
ifneq ($(call have,terraform),)
	terraform -chdir=terraform fmt -check -recursive
	for dir in terraform terraform/example; do \
	  terraform -chdir=$$dir init -backend=false -input=false >/dev/null && terraform -chdir=$$dir validate || exit 1; \
	done
	terraform -chdir=terraform test
else
	@echo "terraform is not installed, so the module is not tested"
endif

test-race: $(if $(call have,npm),$(NODE_TOOLS))
	go test -race -timeout 40m ./...

test-live:
	GROUPSNAP_RUN_LIVE=1 go test -count 1 -timeout 90m -v -run '^TestLive$$' ./export/internal/e2e

lint: $(NODE_TOOLS)
	go build ./...
	go vet ./...
	go build -C .ci/lint -o ../../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	bin/golangci-lint run ./...
	.ci/node/node_modules/.bin/tsc -p .ci/node

bench:
	go test -p 1 -run '^$$' -bench '$(or $(BENCH),.)' -benchtime 1x -timeout 90m ./export/internal/e2e ./cmd/groupsnap/internal/report

fuzz:
	for target in export/archive:Manifest export/internal/layout:Names export/audit:Policy \
	  cmd/groupsnap/internal/roster:Roster cmd/groupsnap/internal/history:Ref; do \
	  go test -run '^$$' -fuzz "^Fuzz$${target#*:}$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5s ./$${target%:*} || exit 1; \
	done

dist:
	rm -rf dist && mkdir -p dist/function
	for platform in $(PLATFORMS); do \
	  export CGO_ENABLED=0 GOOS=$${platform%-*} GOARCH=$${platform#*-}; \
	  go build -trimpath -ldflags "-s -w $(LDFLAGS)" -o dist/groupsnap-$$platform$$(go env GOEXE) ./cmd/groupsnap || exit 1; \
	done
	tar -c $(filter-out %_test.go,$(wildcard $(shell cat terraform/function-files.txt))) | tar -x -C dist/function
	printf 'package export\n\nfunc init() { version = "%s" }\n' '$(VERSION)' >dist/function/export/stamp.go
	cd dist/function && zip -qrXD ../groupsnap-function.zip . && cd .. && rm -r function
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) groupsnap-* >SHA256SUMS

$(NODE_TOOLS): .ci/node/package-lock.json
	npm ci --prefix .ci/node --ignore-scripts --no-audit --no-fund
