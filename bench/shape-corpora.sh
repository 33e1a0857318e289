#!/bin/bash
# Adds the corpora of the suite "shape" to DIR, which must hold the corpus english (see corpora.sh).
#
#   bench/shape-corpora.sh DIR
#
# BWTFORGE names the binary; without it, the one in PATH is used.
set -euo pipefail
export LC_ALL=C

if [[ $# -ne 1 || ! -s $1/english ]]; then
	echo "usage: $0 DIR; make DIR/english first, with corpora.sh DIR english" >&2
	exit 2
fi
bwtforge=$(realpath "$(command -v "${BWTFORGE:-bwtforge}")")
cd "$1"
n=10000000

# series LINES LENGTH EXPRESSION prints lines of the expression in i, and in the seeded random walk w.
# The walk starts again on each line, and after each PERIOD values if that is set.
series() {
	awk -v lines="$1" -v n="$2" -v period="${PERIOD:-$2}" 'BEGIN {
		for (line = 0; line < lines; line++) {
			for (i = 0; i < n; i++) {
				if (i % period == 0) { seed = 1; w = 0 }
				seed = seed * 48271 % 2147483647
				w += seed % 2001 - 1000
				printf "%d%s", '"$3"', (i + 1 < n ? " " : "\n")
			}
		}
	}'
}

series 1 $n w >walk
series 1 $((n / 10)) w >walk-tenth
series 1 1000 '-w' >walk-1000
series $((n / 1000)) 1000 w >walk-copies
# These two end out of step, or else they would be mere powers of a short record.
PERIOD=999 series 1 $n w >periodic
series 1 $n '(i + 1 == n)' >constant
series 1 $n i >rising
series 1 $n 'n - i' >falling
series 1 $n 'n - i + i % 2 * 5' >zigzag
tr ' ' '\n' <walk | paste -d, - - - - - - - - - - - - - - - - - - - - >walk.patterns
head -c $n english >walk.bytes
"$bwtforge" bench generate patterns --from walk.bytes --length 20 --count $((n / 20)) >walk.bytes.patterns

ln -sfn "$(go env GOROOT)/src" go.d
tokens=$("$bwtforge" build --dry-run --kind epbwt --input go go.d -o - | awk '$1 == "length" { print $2 }')
head -c "$tokens" english >go
