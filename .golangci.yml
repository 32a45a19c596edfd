version: "2"
run:
  build-tags: [live]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - exhaustive
    - gocritic
    - gosec
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    staticcheck:
      # Errors are shown to users as they are, and some start with a name such as Google.
      checks: [all, -ST1005]
    revive:
      enable-default-rules: true
      rules:
        - name: error-strings
          disabled: true
    gosec:
      excludes:
        - G302 # archives are readable by the owner's group
        - G304 # users name the files to read
        - G404 # the sandbox's tenant is seeded on purpose
  exclusions:
    presets: [std-error-handling]
    rules:
      - path: _test\.go
        linters: [gosec]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/groupsnap/groupsnap]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
