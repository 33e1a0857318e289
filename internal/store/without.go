package store

import "os"

// OpenWithout is Open for a build of which one file is about to be replaced. That file may be
// missing or damaged, and is not listed in the result.
func OpenWithout(dir, replaced string) (*Build, error) {
	m, err := readManifest(dir)
	if err != nil {
		return nil, err
	}
	delete(m.Files, replaced)
	b := &Build{Dir: dir, Manifest: *m}
	for name, want := range m.Files {
		if info, err := os.Stat(b.Path(name)); err != nil || info.Size() != want.Size {
			return Open(dir) // which words the error
		}
	}
	return b, nil
}
