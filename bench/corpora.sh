#!/bin/bash
# Makes the benchmark corpora in DIR from Debian packages, without installing them.
# Files that DIR already has are kept, so a second run only adds what is missing.
#
#   bench/corpora.sh DIR [NAME...]
#
# The seeded corpora come from "bwtforge bench generate". BWTFORGE names that binary;
# without it, the checkout that holds this script is built.
set -euo pipefail
export LC_ALL=C

all=(english genomes.fa dna kernel source
	kernel-320m kernel-32m source-no255 source.u16 genomes.fa.gz genomes.txt acgt
	klebsiella-reference.fa klebsiella-query.fa proteins.fa reads.fq
	random repeated fibonacci copies.fa records.fa records-more.fa
	english.patterns dna.patterns english.rare-patterns dna.rare-patterns
	walk walk-tenth walk-1000 walk-copies periodic constant rising falling zigzag
	walk.patterns walk.bytes walk.bytes.patterns go)

if [[ $# -lt 1 || $1 == -* ]]; then
	echo "usage: $0 DIR [NAME...]; the names are: ${all[*]}" >&2
	exit 2
fi
checkout=$(cd "$(dirname "$0")/.." && pwd)
[[ ${BWTFORGE:-} != */* ]] || BWTFORGE=$(realpath "$BWTFORGE")
mkdir -p "$1/deb"
cd "$1"
shift
work=$(mktemp -d "$PWD/.work.XXXXXX")
trap 'rm -rf "$work"' EXIT

# unpack PACKAGE leaves the package's files under $work/PACKAGE.
unpack() {
	[[ -d $work/$1 ]] && return
	compgen -G "deb/$1_*.deb" >/dev/null || (cd deb && apt-get download "$1" >&2)
	local versions=(deb/"$1"_*.deb)
	dpkg -x "${versions[-1]}" "$work/$1"
}

# each PACKAGE PATTERN COMMAND... runs the command on the package's matching files, in order of path.
each() {
	local package=$1 pattern=$2
	shift 2
	unpack "$package"
	find "$work/$package" -type f -path "$pattern" -print0 | sort -z | xargs -0 -n 1 "$@"
}

ours() {
	if [[ -z ${BWTFORGE:-} ]]; then
		BWTFORGE=$work/bwtforge
		go build -C "$checkout" -o "$BWTFORGE" ./cmd/bwtforge
	fi
	"$BWTFORGE" "$@"
}

generate() { ours bench generate "$@"; }

values=10000000

# series LINES LENGTH EXPRESSION [PERIOD] prints lines of an expression in i, n and the seeded random walk w.
# The walk starts again on each line, and after each period.
series() {
	awk -v lines="$1" -v n="$2" -v period="${4:-$2}" 'BEGIN {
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

# recipe NAME prints a corpus.
recipe() {
	case $1 in
	english) each dict-gcide '*/gcide.dict.dz' gzip -dc ;;
	genomes.fa)
		# awk ends the last line of each file, so that the next header starts a line.
		each ragout-examples '*/references/*.fasta.gz' bash -o pipefail -c 'gzip -dc "$0" | awk 1'
		each kleborate-examples '*.fna.xz' bash -o pipefail -c 'xz -dc "$0" | awk 1'
		;;
	dna) need genomes.fa; grep -v '^>' genomes.fa | tr -d '\r\n' ;;
	acgt) need dna; tr -cd ACGT <dna ;;
	kernel) each linux-source-6.1 '*/linux-source-6.1.tar.xz' xz -dc ;;
	source) need kernel; head -c 200M kernel ;;
	kernel-320m) need kernel; head -c 320M kernel ;;
	kernel-32m) need kernel; head -c 32M kernel ;;
	source-no255) need source; tr -d '\377' <source ;;
	source.u16) need source; generate words --from source --length "$(wc -c <source)" ;;
	genomes.fa.gz) need genomes.fa; gzip -nc genomes.fa ;;
	genomes.txt) need genomes.fa; awk '/^>/ { if (NR > 1) print ""; next } { printf "%s", toupper($0) } END { print "" }' genomes.fa ;;
	klebsiella-reference.fa) each kleborate-examples '*/MGH78578.fna.xz' xz -dc ;;
	klebsiella-query.fa) each kleborate-examples '*/NTUH-K2044.fna.xz' xz -dc ;;
	proteins.fa) each mmseqs2-examples '*/DB.fasta*' gzip -dcf ;;
	reads.fq) each bowtie2-examples '*/reads/*.fq*' gzip -dcf ;;
	random | repeated | fibonacci) need english; generate "$1" --length "$(wc -c <english)" ;;
	copies.fa) need dna; generate copies --from dna --length 1000000 --count 200 ;;
	records.fa) need dna; generate records --from dna --length 10000 --count 7000 ;;
	records-more.fa) need dna; generate records --from dna --length 10000 --count 70 --seed 2 ;;
	english.patterns | dna.patterns) need "${1%.*}"; generate patterns --from "${1%.*}" --length 20 --count 500000 ;;
	english.rare-patterns | dna.rare-patterns) need "${1%.*}"; generate patterns --from "${1%.*}" --length 20 --count 100000 --max-occurrences 100 --seed 2 ;;
	walk) series 1 $values w ;;
	walk-tenth) series 1 $((values / 10)) w ;;
	walk-1000) series 1 1000 -w ;;
	walk-copies) series $((values / 1000)) 1000 w ;;
	# These two end out of step, or else they would be mere powers of a short record.
	periodic) series 1 $values w 999 ;;
	constant) series 1 $values '(i + 1 == n)' ;;
	rising) series 1 $values i ;;
	falling) series 1 $values 'n - i' ;;
	zigzag) series 1 $values 'n - i + i % 2 * 5' ;;
	walk.patterns) need walk; tr ' ' '\n' <walk | awk '{ printf "%s%s", $0, (NR % 20 ? "," : "\n") }' ;;
	walk.bytes) need english; head -c $values english ;;
	walk.bytes.patterns) need walk.bytes; generate patterns --from walk.bytes --length 20 --count $((values / 20)) ;;
	go)
		# As many bytes as Go's source tree has tokens; go.d links to the tree.
		need english
		ln -sfn "$(go env GOROOT)/src" go.d
		ours build --dry-run --kind epbwt --input go go.d -o - >"$work/plan"
		head -c "$(awk '$1 == "length" { print $2 }' "$work/plan")" english
		;;
	*) echo "$0: no corpus is called $1; the names are: ${all[*]}" >&2 && return 2 ;;
	esac
}

# need NAME makes a corpus unless it exists. It appears under its name only when it is whole.
need() {
	[[ -s $1 ]] && return
	recipe "$1" >"$work/$1.part"
	if [[ ! -s $work/$1.part ]]; then
		echo "$0: $1 came out empty; its package may have moved the file" >&2
		exit 1
	fi
	mv "$work/$1.part" "$1"
	echo "$1: $(wc -c <"$1") bytes" >&2
}

for name in "${@:-${all[@]}}"; do
	need "$name"
done
