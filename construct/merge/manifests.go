package merge

import (
	"fmt"
	"slices"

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

// arraysOf returns those of sa, lcp and da that the build has.
func arraysOf(build *store.Build) []string {
	return slices.DeleteFunc([]string{store.SAFile, store.LCPFile, store.DAFile}, func(name string) bool { return !build.Has(name) })
}

// sharedArrays returns the arrays that all builds have, and those that only some have.
func sharedArrays(builds []*store.Build) (all, some []string) {
	for _, name := range []string{store.SAFile, store.LCPFile, store.DAFile} {
		switch {
		case !slices.ContainsFunc(builds, func(b *store.Build) bool { return !b.Has(name) }):
			all = append(all, name)
		case slices.ContainsFunc(builds, func(b *store.Build) bool { return b.Has(name) }):
			some = append(some, name)
		}
	}
	return all, some
}

// resized returns the manifest of a build like the first of builds with other counts. Its
// Alphabet is an upper bound, and it has no files and runs yet.
func resized(builds []*store.Build, records, length int64) store.Manifest {
	first := builds[0]
	m := store.Manifest{
		Format: store.FormatName, Version: store.FormatVersion, Files: map[string]store.FileInfo{},
		Kind: first.Kind, SymbolWidth: first.SymbolWidth, Terminator: first.Terminator, Input: first.Input,
		Records: records, Length: length, Rows: length,
	}
	if m.Kind == store.Multi {
		m.Rows += records
	}
	for _, build := range builds {
		m.Alphabet = min(m.Alphabet+build.Alphabet, length, 1<<(8*m.SymbolWidth))
	}
	m.Width = widthFor(builds, m.Rows, records)
	return m
}

// widthFor returns the widest entry that any of the builds was asked for, if that still holds
// every value, and else the default.
func widthFor(builds []*store.Build, rows, records int64) (width int) {
	for _, build := range builds {
		if build.Width != store.DefaultWidth(max(build.Rows, build.Records)) {
			width = max(width, build.Width)
		}
	}
	arrays, _ := sharedArrays(builds)
	outgrown := slices.ContainsFunc(arrays, func(name string) bool {
		return name == store.DAFile && !store.WidthFits(width, records) || name != store.DAFile && !store.WidthFits(width, rows)
	})
	if width == 0 || outgrown {
		return store.DefaultWidth(max(rows, records))
	}
	return width
}

// joined is resized for all records of the builds.
func joined(builds ...*store.Build) store.Manifest {
	var records, length int64
	for _, build := range builds {
		records, length = records+build.Records, length+build.Length
	}
	return resized(builds, records, length)
}
