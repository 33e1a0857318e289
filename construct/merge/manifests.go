package merge

import (
	"fmt"

	"github.com/bwtforge/bwtforge/internal/seqio"
	"github.com/bwtforge/bwtforge/internal/store"
)

// traits are what builds must share to be merged, each as a phrase that follows a build's name.
var traits = []func(m *store.Manifest) string{
	func(m *store.Manifest) string { return "is of the kind " + string(m.Kind) },
	func(m *store.Manifest) string { return fmt.Sprintf("has %d-byte symbols", m.SymbolWidth) },
	func(m *store.Manifest) string { return readWith("--dna", m.Input.DNA) },
	func(m *store.Manifest) string { return readWith("--revcomp", m.Input.RevComp) },
	func(m *store.Manifest) string {
		if seqio.Format(m.Input.Format).IsSequence() {
			return "was read as FASTA or FASTQ"
		}
		return "was read as " + m.Input.Format
	},
	func(m *store.Manifest) string {
		return readWith("--keep-case", m.Input.KeepCase && !m.Input.DNA && seqio.Format(m.Input.Format).IsSequence())
	},
	func(m *store.Manifest) string {
		if m.SymbolWidth == 1 {
			return fmt.Sprintf("has the terminator %q", []byte{byte(m.Terminator)})
		}
		return fmt.Sprintf("has the terminator %d", m.Terminator)
	},
}

func readWith(flag string, given bool) string {
	if given {
		return "was read with " + flag
	}
	return "was read without " + flag
}

// checkAlike refuses two builds whose records no one build could hold. title names the other.
func checkAlike(first, other *store.Build, title string) error {
	for _, trait := range traits {
		if a, b := trait(&first.Manifest), trait(&other.Manifest); a != b {
			return fmt.Errorf("%s %s, but %s %s; only records that are read and built alike go together", first.Dir, a, title, b)
		}
	}
	return nil
}
