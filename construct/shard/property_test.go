package shard

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

// drawInput writes records in one of the formats, and sets the options that read them.
func (c *trial) drawInput(t *rapid.T) {
	records := testenv.Records(t, 12)
	write := func(name string, data []byte) {
		c.inputs = append(c.inputs, c.path(name))
		check(t, os.WriteFile(c.path(name), data, 0o666))
	}
	c.Input.Format = rapid.SampledFrom([]construct.Format{"fasta", "files", "lines", "u16", "u32"}).Draw(t, "format")
	switch format := c.Input.Format; format {
	case "fasta":
		var fasta []byte
		for i, record := range records {
			fasta = fmt.Appendf(fasta, ">r%d about it\n", i)
			for _, symbol := range record {
				fasta = append(fasta, "ACGTNacR"[symbol%8])
			}
			fasta = append(fasta, '\n')
		}
		write("in", fasta)
		c.Input.DNA, c.Input.KeepCase = rapid.Bool().Draw(t, "dna"), rapid.Bool().Draw(t, "keep case")
		c.Input.RevComp = c.Input.DNA && rapid.Bool().Draw(t, "revcomp")
	case "lines":
		write("in", bytes.Join(records, []byte("\n")))
	default:
		if c.Kind == construct.KindMulti {
			c.Terminator, records = new(uint32('b')), testenv.Without(records, 'b')
		}
		for i, record := range records {
			var data []byte
			for _, symbol := range record {
				data = append(data, bytes.Repeat([]byte{symbol}, map[construct.Format]int{"files": 1, "u16": 2, "u32": 4}[format])...)
			}
			write(fmt.Sprint("in", i), data)
		}
	}
}

func TestEqualsOneBuild(t *testing.T) {
	for _, kind := range []construct.Kind{construct.KindMulti, construct.KindEBWT} {
		t.Run(string(kind), func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "case")
			rapid.Check(t, func(t *rapid.T) {
				check(t, os.RemoveAll(dir))
				check(t, os.Mkdir(dir, 0o777))
				c := &trial{dir: dir, Options: Options{Shards: rapid.SampledFrom([]int{2, 3, 4, 1, 7, 100}).Draw(t, "shards")}}
				c.Kind, c.NoSync, c.Memory, c.Threads = kind, true, 128<<20, rapid.IntRange(1, 3).Draw(t, "threads")
				c.SA, c.DA, c.LCP = rapid.Bool().Draw(t, "sa"), rapid.Bool().Draw(t, "da"), kind == construct.KindMulti && rapid.Bool().Draw(t, "lcp")
				c.Width = rapid.SampledFrom([]int{0, 3, 8}).Draw(t, "width")
				c.drawInput(t)
				plan, err := PlanBuild(background, c.inputs, c.path("out"), c.Options)
				check(t, err)
				result := c.mustEqualOneBuild(t)
				if want := max(1, min(c.Shards, int(result.Records))); result.Shards != want || plan.Shards != want || len(plan.Tasks) != len(result.Tasks) {
					t.Fatalf("%d shards and %d tasks, planned %d and %d; want %d shards", result.Shards, len(result.Tasks), plan.Shards, len(plan.Tasks), want)
				}
				var size int64
				for _, file := range result.Files {
					size += file
				}
				if plan.Output != size {
					t.Fatalf("the output has %d bytes, planned %d", size, plan.Output)
				}
			})
		})
	}
}

// These records are walked from seeds, span blocks of the text, and fill whole blocks of each range.
func TestLongRecords(t *testing.T) {
	for _, kind := range []construct.Kind{construct.KindMulti, construct.KindEBWT} {
		c := newTrial(t, 3, genomes(1, 9, 40_000))
		if c.Kind, c.SA, c.LCP = kind, true, kind == construct.KindMulti; c.LCP {
			c.Method, c.TempDir = construct.MethodStream, t.TempDir()
		}
		c.mustEqualOneBuild(t)
		if c.TempDir != "" && len(contents(t, c.TempDir)) > 0 {
			t.Errorf("scratch files are left")
		}
	}
}

func TestNoRecords(t *testing.T) {
	c := newTrial(t, 4, nil)
	c.SA = true
	c.mustEqualOneBuild(t)
}

func TestCutsAreBalanced(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lengths, runs := rapid.SliceOfN(rapid.Int64Range(0, 1000), 1, 200).Draw(t, "lengths"), rapid.IntRange(1, 20).Draw(t, "runs")
		var ends sparseEnds
		for _, length := range lengths {
			ends.add(length)
		}
		bounds := cut(0, ends.records, runs, ends.before)
		if runs = min(runs, len(lengths)); len(bounds) != runs+1 || bounds[runs] != ends.records {
			t.Fatalf("the bounds are %v", bounds)
		}
		most := (ends.symbols+ends.records)/int64(runs) + 2*(slices.Max(lengths)+1)
		for i, hi := range bounds[1:] {
			if weight := ends.before(hi) - ends.before(bounds[i]) + hi - bounds[i]; hi <= bounds[i] || weight > most {
				t.Fatalf("run %d of %v weighs %d, want from 1 to %d", i, bounds, weight, most)
			}
		}
	})
}

func TestSparseEndsOfManyRecords(t *testing.T) {
	var ends sparseEnds
	for range 5*mostEnds + 3 {
		ends.add(150)
	}
	for record := ends.records; record >= 0; record -= 999 {
		if got := ends.before(record); got != 150*record || len(ends.kept) > mostEnds {
			t.Fatalf("%d symbols before record %d, of %d kept", got, record, len(ends.kept))
		}
	}
}
