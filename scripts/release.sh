#!/bin/bash
# Builds release archives, without cgo, and their checksums.
#
#   scripts/release.sh [DIR [OS/ARCH...]]
#
# DIR is dist unless given. The version is $VERSION, or else what git calls the commit.
set -euo pipefail
mkdir -p "${1:-dist}"
out=$(cd "${1:-dist}" && pwd)
platforms=("${@:2}")
[[ ${#platforms[@]} -gt 0 ]] || platforms=(linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64)
cd "$(dirname "$0")/.."

version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo devel)}
if [[ ! $version =~ ^[A-Za-z0-9._+-]+$ ]]; then
	echo "release.sh: the version \"$version\" may hold only letters, digits and ._+-" >&2
	exit 2
fi
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# notices prints the licences of Go and of each module that is linked in.
notices() {
	{
		echo "Go $(go env GOROOT)"
		go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/bwtforge | sort -u
	} | while read -r module dir; do
		for file in "$dir"/{LICENSE,COPYING,NOTICE}*; do
			[[ ! -f $file ]] || printf '==== %s\n\n%s\n\n' "$module" "$(<"$file")"
		done
	done
}

archives=()
for platform in "${platforms[@]}"; do
	export CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/}
	name=bwtforge-$version-$GOOS-$GOARCH
	mkdir "$stage/$name"
	go build -trimpath -ldflags "-X github.com/bwtforge/bwtforge/internal/version.release=$version" \
		-o "$stage/$name/bwtforge$(go env GOEXE)" ./cmd/bwtforge
	cp -R README.md LICENSE docs "$stage/$name"
	notices >"$stage/$name/NOTICES"
	tar -czf "$out/$name.tar.gz" -C "$stage" "$name"
	archives+=("$name.tar.gz")
	echo "$out/$name.tar.gz"
done

cd "$out"
if command -v sha256sum >/dev/null; then sha256sum "${archives[@]}"; else shasum -a 256 "${archives[@]}"; fi >SHA256SUMS
