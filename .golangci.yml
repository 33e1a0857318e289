version: "2"
run:
  tests: true
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usetesting
    - wastedassign
  exclusions:
    rules:
      # A Close whose error matters is checked; these are deferred ones on files that are only read.
      - linters: [errcheck]
        source: "^\\s*defer .*\\.Close\\(\\)$"
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
