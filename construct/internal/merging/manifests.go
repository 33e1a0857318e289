package merging

import (
	"slices"

	"github.com/bwtforge/bwtforge/internal/store"
)

// ArraysOf returns those of sa, lcp and da that the build has.
func ArraysOf(build *store.Build) []string {
	return slices.DeleteFunc([]string{store.SAFile, store.LCPFile, store.DAFile}, func(name string) bool { return !build.Has(name) })
}

// SharedArrays returns the arrays that all builds have, and those that only some have.
func SharedArrays(builds []*store.Build) (all, some []string) {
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

// Resized returns the manifest of a build like the first of builds with other counts. Its
// Alphabet is an upper bound, and it has no files and runs yet.
func Resized(builds []*store.Build, records, length int64) store.Manifest {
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
	arrays, _ := SharedArrays(builds)
	outgrown := slices.ContainsFunc(arrays, func(name string) bool {
		return name == store.DAFile && !store.WidthFits(width, records) || name != store.DAFile && !store.WidthFits(width, rows)
	})
	if width == 0 || outgrown {
		return store.DefaultWidth(max(rows, records))
	}
	return width
}

// Joined is resized for all records of the builds.
func Joined(builds ...*store.Build) store.Manifest {
	var records, length int64
	for _, build := range builds {
		records, length = records+build.Records, length+build.Length
	}
	return Resized(builds, records, length)
}
