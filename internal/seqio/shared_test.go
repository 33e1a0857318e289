package seqio

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

func TestBiopythonFiles(t *testing.T) {
	dir := testenv.SharedData(t, "formats")
	paths, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
	if len(paths) < 60 {
		t.Fatalf("only %d files in %s", len(paths), dir)
	}
	// These hold the records of another file.
	twins := map[string]string{
		"aster_blast.pro": "aster.pro", "aster_pearson.pro": "aster.pro", "aster_no_wrap.pro": "aster.pro",
		"example.fastq": "example.fasta", "example.fastq.gz": "example.fasta", "example.fastq.bgz": "example.fasta",
		"example_dos.fastq": "example.fasta", "example_dos.fastq.bgz": "example.fasta",
	}
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			got, err := readPaths(Options{NeedRecords: true}, 100, path)
			switch {
			case strings.HasPrefix(name, "error_qual_"): // qualities are not used
			case strings.HasPrefix(name, "error_"):
				wantError(t, err, name, "record ", "(line ")
			case twins[name] != "":
				wantRecords(t, got, err, plainRecords(t, filepath.Join(filepath.Dir(path), twins[name]))...)
			case name == "flowers.pro.gz":
				if err != nil || len(got) != 3 || !strings.HasPrefix(got[0], "gi|") {
					t.Errorf("got %.40q, %v", got, err)
				}
			default:
				wantRecords(t, got, err, plainRecords(t, path)...)
			}
		})
	}
}

// plainRecords parses a valid file without comments in the simplest way.
func plainRecords(t *testing.T, path string) (records []string) {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.ReplaceAll(string(data), "\r", ""), "\n")
	lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" })
	for len(lines) > 0 {
		header, sequence := lines[0], ""
		for lines = lines[1:]; len(lines) > 0 && lines[0][0] != '>' && lines[0][0] != '+'; lines = lines[1:] {
			sequence += strings.TrimSpace(lines[0])
		}
		if header[0] == '@' {
			lines = lines[1:]
			for left := len(sequence); left > 0; lines = lines[1:] {
				left -= len(lines[0])
			}
		}
		records = append(records, strings.Fields(header[1:])[0]+"="+strings.ToUpper(sequence))
	}
	return records
}
