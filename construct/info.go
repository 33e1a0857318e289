package construct

import "github.com/bwtforge/bwtforge/internal/store"

// Info describes a build.
type Info struct {
	Kind Kind
	// Length counts the input's symbols, and Alphabet the distinct ones; neither counts terminators.
	Length, Alphabet int64
	// Records is 1 for a text.
	Records int64
	// Rows counts the symbols of the transform, and Runs its runs of equal ones.
	Rows, Runs int64
	// Primary is, for KindBWT, the row of the terminator that is left out; 0 for an empty text.
	Primary int64
	// LyndonFactors and DistinctLyndonFactors are counted for KindBBWT.
	LyndonFactors, DistinctLyndonFactors int64
	// Linear says, for the kinds epbwt and cbwt, that each record ends in a terminator, which has a row.
	Linear bool
	// SymbolWidth is the size in bytes of a symbol, and Width of an entry of the arrays.
	SymbolWidth, Width int
	// Files holds the size of each file in the directory but the manifest.
	Files map[string]int64
}

// ReadInfo describes the build in dir. It reads only the manifest.
func ReadInfo(dir string) (*Info, error) {
	build, err := store.Open(dir)
	if err != nil {
		return nil, err
	}
	info := infoOf(&build.Manifest)
	return &info, nil
}

func infoOf(m *store.Manifest) Info {
	files := map[string]int64{}
	for name, file := range m.Files {
		files[name] = file.Size
	}
	return Info{
		Kind: m.Kind, Length: m.Length, Alphabet: m.Alphabet, Records: m.Records, Rows: m.Rows, Runs: m.Runs,
		Primary: m.Primary, LyndonFactors: m.LyndonFactors, DistinctLyndonFactors: m.DistinctLyndonFactors,
		SymbolWidth: m.SymbolWidth, Width: m.Width, Files: files, Linear: m.Shape.Linear,
	}
}

// copyCounts makes m describe the same input as another manifest, and keeps its format and files.
func copyCounts(m, from *store.Manifest) {
	own := *m
	*m = *from
	m.Format, m.Version, m.Files = own.Format, own.Version, own.Files
}
