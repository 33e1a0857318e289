package store

import (
	"encoding/json"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// FuzzParseManifest checks what readers of a build rely on in any manifest that is accepted.
func FuzzParseManifest(f *testing.F) {
	const valid = `{"format":"bwtforge","version":1,"kind":"multi","length":6,"alphabet":3,"records":2,"rows":8,"runs":5,
		"symbol_width":1,"width":4,"terminator":36,"input":{"format":"fasta","dna":true},
		"files":{"bwt":{"size":8,"crc32c":1},"sa":{"size":32},"records":{"size":32},"names":{"size":2}}}`
	if _, err := ParseManifest([]byte(valid)); err != nil {
		f.Fatal(err)
	}
	for _, changes := range [][]string{
		{}, {`"sa"`, `"../sa"`}, {`"sa"`, `"index.fm"`}, {`"version":1`, `"version":2`}, {`"width":4`, `"width":-4`},
		{`"multi"`, `"ebwt"`, `"length":6`, `"length":8`, `"sa":{"size":32`, `"starts":{"size":16`},
		{`"multi"`, `"bwt","primary":3`, `"length":6`, `"length":8`, `"records":2`, `"records":1`, `"records":{"size":32`, `"records":{"size":16`},
		{`"length":6`, `"length":9223372036854775807`}, {valid, "null"},
	} {
		f.Add([]byte(strings.NewReplacer(changes...).Replace(valid)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := ParseManifest(data)
		if err != nil {
			return
		}
		if m.Rows < 0 || m.Rows >= MaxRows || m.Primary > m.Rows || m.Files[BWTFile].Size != m.Rows*int64(m.SymbolWidth) ||
			m.Files[RecordsFile].Size != m.Records*RecordSize {
			t.Fatalf("figures that disagree are accepted: %+v", m)
		}
		for name, file := range m.Files {
			if file.Size < 0 || filepath.Dir(filepath.Join("build", name)) != "build" {
				t.Fatalf("the file %q of %d bytes is accepted", name, file.Size)
			}
		}
		written, err := json.Marshal(m)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := ParseManifest(written); err != nil || !reflect.DeepEqual(m, again) {
			t.Fatalf("%+v comes back as %+v, %v", m, again, err)
		}
	})
}
