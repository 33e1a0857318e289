#!/bin/bash
# Checks the last commit as a newcomer gets it, outside the checkout: installed from a git URL,
# unpacked from a release archive, and imported by another module.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
module=github.com/bwtforge/bwtforge
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# As in a release, which lets the three builds share what is compiled.
export CGO_ENABLED=0 GOFLAGS=-trimpath

# main_job builds, searches and verifies a text with the given command.
main_job() {
	"$1" --version
	printf banana >text
	"$1" build --quiet --force --sa --lcp --index text -o built
	[[ $(<built/bwt) == annbaa && $("$1" count built ana) == $'ana\t2' ]]
	"$1" verify --quiet built text
}

echo "== from a git URL"
git clone --quiet "file://$checkout" clone
(cd clone && GOBIN=$work/bin go install ./cmd/bwtforge)
main_job bin/bwtforge

echo "== from a release archive"
tar -xzf "$(VERSION=v0.0.0-check clone/scripts/release.sh dist "$(go env GOOS)/$(go env GOARCH)")"
main_job bwtforge-v0.0.0-check-*/bwtforge
[[ $(bwtforge-v0.0.0-check-*/bwtforge --version) == *v0.0.0-check* ]]

echo "== from another module"
mkdir user
cd user
cat >main.go <<END
package main

import (
	"context"
	"fmt"

	"$module/construct"
)

func main() {
	bwt, primary, err := construct.BWT(context.Background(), []byte("banana"))
	fmt.Println(string(bwt), primary, err)
}
END
go mod init example.org/user
go mod edit -require "$module@v0.0.0" -replace "$module=../clone"
[[ $(go run -mod=mod .) == "annbaa 4 <nil>" ]]
echo ok
