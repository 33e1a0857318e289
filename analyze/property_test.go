package analyze_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A format writes records as an input file.
type format struct {
	name  string
	input construct.Input
	write func(records [][]byte) []byte
}

func fasta(letters string) func([][]byte) []byte {
	return func(records [][]byte) (file []byte) {
		for i, record := range records {
			file = fmt.Appendf(file, ">r%d\n", i)
			for _, symbol := range record {
				file = append(file, letters[int(symbol)%len(letters)])
			}
			file = append(file, '\n')
		}
		return file
	}
}

var formats = []format{
	{"raw", construct.Input{Format: construct.FormatRaw}, func(records [][]byte) []byte { return bytes.Join(records, nil) }},
	{"dna", construct.Input{Format: construct.FormatFASTA, DNA: true}, fasta("ACGTN")},
	{"iupac", construct.Input{Format: construct.FormatFASTA, KeepCase: true}, fasta("ATNCGRYatKMUS")},
	{"lines", construct.Input{Format: construct.FormatLines}, func(records [][]byte) []byte {
		return bytes.Join(lettersOnly(records), []byte("\n"))
	}},
	{"tokens", construct.Input{Format: construct.FormatU32}, func(records [][]byte) (file []byte) {
		for _, symbol := range bytes.Join(records, nil) {
			file = binary.LittleEndian.AppendUint32(file, uint32(symbol)*0x01010101)
		}
		return file
	}},
}

func lettersOnly(records [][]byte) (lines [][]byte) {
	for _, record := range records {
		line := bytes.Clone(record)
		for i, symbol := range line {
			line[i] = 'A' + symbol%58
		}
		lines = append(lines, line)
	}
	return lines
}

// drawSources deals related records out to sources: files, builds, and builds with an index.
func drawSources(t *rapid.T, dir string, f format) (sources []string) {
	count := rapid.IntRange(1, 3).Draw(t, "sources")
	pool := testenv.Records(t, 4)
	for i := range count {
		records := [][]byte{{rapid.Byte().Draw(t, "symbol")}} // no source is empty
		for range rapid.IntRange(1, 3).Draw(t, "records") {
			record := rapid.SampledFrom(pool).Draw(t, "record")
			record = record[min(len(record), rapid.IntRange(0, 3).Draw(t, "cut")):]
			records = append(records, record[:min(len(record), 90)])
		}
		path := filepath.Join(dir, fmt.Sprint(i))
		if err := os.WriteFile(path, f.write(records), 0o666); err != nil {
			t.Fatal(err)
		}
		if form := rapid.IntRange(0, 2).Draw(t, "form"); form > 0 {
			o := construct.Options{Input: f.input, NoSync: true, Force: true}
			if form == 2 {
				o.Finish = index.Finisher(index.Options{Sample: rapid.IntRange(1, 5).Draw(t, "sample"), NoSync: true})
			}
			if _, err := construct.Build(t.Context(), []string{path}, path+".bwt", o); err != nil {
				t.Fatal(err)
			}
			path += ".bwt"
		}
		sources = append(sources, path)
	}
	return sources
}

func TestAnalysesEqualTheirDefinitions(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		f := formats[rapid.IntRange(0, len(formats)-1).Draw(t, "format")]
		o := analyze.Options{Input: f.input, OnlyACGT: rapid.IntRange(0, 3).Draw(t, "mask") == 3}
		o.Threads, o.TempDir = rapid.IntRange(1, 3).Draw(t, "threads"), dir
		compared, err := verify.Analyses(t.Context(), drawSources(t, dir, f), rapid.Int64Range(1, 5).Draw(t, "length"), o)
		if err != nil || len(compared) < 8 {
			t.Fatalf("%s: compared %q: %s", f.name, compared, testenv.Explain(err))
		}
	})
}
