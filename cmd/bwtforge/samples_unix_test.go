//go:build unix

package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// recipes make the builds and folders that examples take for granted.
var recipes = map[string]string{
	"genomes":     "bwtforge build --dna --index genomes.fa -o genomes",
	"haplotypes":  "bwtforge build haplotypes.fa -o haplotypes",
	"new":         "bwtforge build --dna new.fa -o new",
	"reads":       "bwtforge build --dna reads.fq -o reads",
	"lane1":       "bwtforge build lane1.fq -o lane1",
	"lane2":       "bwtforge build lane2.fq -o lane2",
	"lane3":       "bwtforge build lane3.fq -o lane3",
	"book":        "bwtforge build --index book.txt -o book",
	"book.bwt":    "bwtforge build book.txt -o book.bwt",
	"opticks.bwt": "bwtforge build book.txt -o opticks.bwt",
	"small":       "bwtforge build small.txt -o small",
	"text":        "bwtforge build text.txt -o text",
	"text.bbwt":   "bwtforge build --kind bbwt book.txt -o - > text.bbwt",
	"motifs":      "bwtforge build --kind epbwt book.txt -o motifs",
	"sources":     "bwtforge build --kind epbwt main.go -o sources",
	"big":         "cp book.txt big",
	"src":         "mkdir src && cp main.go src",
	"*.fa":        "ls a.fa b.fa c.fa",
}

var wordPattern = regexp.MustCompile(`(-o |> ?|--[a-z]+ )?([\w*][\w.*-]*)`)

// provide makes in dir each sample that a script names, unless the script writes it first.
func (s shell) provide(t *testing.T, dir, script string, seen map[string]bool) {
	t.Helper()
	for _, m := range wordPattern.FindAllStringSubmatch(regexp.MustCompile(`#.*|"\$\(.*"`).ReplaceAllString(script, ""), -1) {
		before, name := strings.TrimSpace(m[1]), m[2]
		if seen[name] || before == "--input" {
			continue
		} else if seen[name] = true; before == "-o" || before == ">" {
			continue
		}
		if recipe, known := recipes[name]; known {
			s.provide(t, dir, recipe, seen)
			s.run(t, dir, recipe)
		} else if content := sampleFile(name); content != nil {
			if err := os.WriteFile(filepath.Join(dir, name), content, 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
}

// sampleFile returns what a file of this name might hold, or nil.
func sampleFile(name string) []byte {
	var out bytes.Buffer
	if plain, packed := strings.CutSuffix(name, ".gz"); packed {
		w := gzip.NewWriter(&out)
		_, _ = w.Write(sampleFile(plain))
		_ = w.Close()
		return out.Bytes()
	}
	shared, own := rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(name))), 1))
	bases := func(from *rand.Rand, n int) string {
		text := make([]byte, n)
		for i := range text {
			text[i] = "ACGT"[from.IntN(4)]
		}
		return string(text)
	}
	switch filepath.Ext(name) {
	case ".fa":
		names := []string{"chr1", "chr2", "NC_000913.3", "NC_002695.2"}
		for _, record := range names {
			if strings.HasPrefix(name, "new") {
				record += "-" + name
			}
			fmt.Fprintf(&out, ">%s\n%sGATTACA%s\n", record, bases(shared, 80), bases(own, 80))
		}
	case ".fq":
		for i := range 20 {
			fmt.Fprintf(&out, "@SRR001666.%d\n%s\n+\n%s\n", i+1, bases(own, 36), strings.Repeat("I", 36))
		}
	case ".txt", ".bin", ".tar":
		for range 60 {
			fmt.Fprintf(&out, "Light, Refraction and a white whale: %s\n", bases(own, 10))
		}
	case ".csv":
		out.WriteString("Date,Price\n")
		for day, price := range []int{3, 10, 60, 40, 70, 20, 50, 30, 35} {
			fmt.Fprintf(&out, "2024-01-%02d,%d.50\n", day+1, price)
		}
	case ".go":
		out.WriteString("package main\n\nfunc main() { x := 1; println(x) }\n")
	default:
		return nil
	}
	return out.Bytes()
}
