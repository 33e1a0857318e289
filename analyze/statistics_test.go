package analyze

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

// spell returns the file that holds some records, and those as the build will see them.
func spell(input construct.Input, records [][]byte) (file []byte, seen [][]byte) {
	switch input.Format {
	case construct.FormatRaw:
		return slices.Concat(records...), [][]byte{slices.Concat(records...)}
	case construct.FormatU16:
		for _, symbol := range slices.Concat(records...) {
			file = binary.LittleEndian.AppendUint16(file, uint16(symbol)*257)
		}
		return file, [][]byte{slices.Concat(records...)}
	}
	for i, record := range records {
		line := bytes.Clone(record)
		for j, symbol := range line {
			line[j] = "AcGTNaX"[symbol%7]
		}
		file, line = fmt.Appendf(file, ">%d\n%s\n", i, line), bytes.ToUpper(line)
		if input.DNA {
			line = bytes.ReplaceAll(line, []byte("X"), []byte("N"))
		}
		seen = append(seen, line)
	}
	return file, seen
}

// gather returns a visitor that lists each record's lengths, and holds the compact form against them.
func gather(t rapid.TB, all *[][]int64) func(*Statistics) error {
	return func(s *Statistics) error {
		lengths, compact := []int64{}, must(s.Compact())
		err := s.Each(func(piece []int64) error {
			lengths = append(lengths, piece...)
			return nil
		})
		for offset := int64(-1); offset <= s.Len(); offset++ {
			if length, ok := compact.At(offset); ok != (offset >= 0 && offset < int64(len(lengths))) || ok && length != lengths[offset] {
				t.Errorf("at %d of %v the compact form has %d, %v", offset, lengths, length, ok)
			}
		}
		if compact.Len() != s.Len() || int64(len(compact.Bits)) > s.Len()/32+1 {
			t.Errorf("%d lengths became %d in %d words", s.Len(), compact.Len(), len(compact.Bits))
		}
		*all = append(*all, lengths)
		return err
	}
}

func TestStatisticsEqualTheirDefinitions(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	inputs := []construct.Input{{Format: construct.FormatRaw}, {Format: construct.FormatU16}, {Format: construct.FormatFASTA}, {Format: construct.FormatFASTA, DNA: true}}
	rapid.Check(t, func(t *rapid.T) {
		o := Options{Input: inputs[rapid.IntRange(0, len(inputs)-1).Draw(t, "input")]}
		o.Threads, o.TempDir = rapid.IntRange(1, 3).Draw(t, "threads"), dir
		pool := testenv.Records(t, 5)
		for i := range pool {
			pool[i] = pool[i][:min(len(pool[i]), 70)]
		}
		cut := rapid.IntRange(0, len(pool)).Draw(t, "cut")
		text, records := spell(o.Input, append(pool[:cut:cut], []byte("a")))
		query, queries := spell(o.Input, pool[cut/2:])

		source := filepath.Join(dir, "source")
		must(0, os.WriteFile(source, text, 0o666))
		if kind := rapid.SampledFrom([]index.Type{"", index.CST, index.FM, index.Bidirectional}).Draw(t, "index"); kind != "" {
			finish := index.Finisher(index.Options{Type: kind, Sample: 3, NoSync: true})
			must(construct.Build(ctx, []string{source}, source+".bwt", construct.Options{Input: o.Input, NoSync: true, Force: true, Finish: finish}))
			source += ".bwt"
		}
		set := must(Open(ctx, []string{source}, o))
		defer set.Close()

		tau, c := rapid.SampledFrom([]int{1, 1, 2, 3, 9, 999}).Draw(t, "tau"), naive.Collection[byte]{Records: records}
		c.Masked = func(symbol byte) bool { return o.Input.DNA && symbol == 'N' }
		var got, want [][]int64
		for _, q := range queries {
			want = append(want, naive.MatchingStatistics(c, q, tau))
		}
		for number := range records {
			want = append(want, naive.DistinguishingStatistics(c, number, tau))
		}
		block := rapid.SampledFrom([]int64{0, 2, 33, 70}).Draw(t, "block")
		must(0, MatchingStatistics(ctx, set.Texts[0], "-", QueryOptions{int64(tau), o.Input.Format, bytes.NewReader(query), block}, gather(t, &got)))
		must(0, DistinguishingStatistics(ctx, set.Texts[0], int64(tau), gather(t, &got)))
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("%q in %q:\ngot  %v\nwant %v", queries, records, got, want)
		}
	})
}

func TestALongQueryGivesTheSameThroughScratchSpace(t *testing.T) {
	scratch := t.TempDir()
	text := openSet(t, Options{Resources: extmem.Resources{Threads: 3, TempDir: scratch}}, writeSource(t, "a.fa", genome(1, 60_000))).Texts[0]
	query := writeSource(t, "q.fa", genome(2, 60_000)+">short\nACGT\n")
	var whole, spooled [][]int64
	must(0, MatchingStatistics(t.Context(), text, query, QueryOptions{}, gather(t, &whole)))
	must(0, MatchingStatistics(t.Context(), text, query, QueryOptions{block: 7000}, gather(t, &spooled)))
	if left := must(os.ReadDir(scratch)); len(whole) != 3 || slices.Max(whole[1]) < 500 || !slices.EqualFunc(whole, spooled, slices.Equal) || len(left) > 0 {
		t.Errorf("%d and %d records differ, or leave %v", len(whole), len(spooled), left)
	}
}

func TestStatisticsEndWithTheCause(t *testing.T) {
	disk := &testenv.FaultyFS{}
	set := openSet(t, Options{Resources: extmem.Resources{FS: disk}}, indexed(t, writeSource(t, "a.fa", genome(1, 900))))
	text, query, stop := set.Texts[0], writeSource(t, "q.fa", genome(2, 900)), errors.New("enough")
	ignore, refuse := func(*Statistics) error { return nil }, func(*Statistics) error { return stop }
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	ms := func(path string, o QueryOptions) error { return MatchingStatistics(t.Context(), text, path, o, ignore) }
	for i, c := range []struct {
		err  error
		want string
	}{
		{MatchingStatistics(t.Context(), text, query, QueryOptions{}, refuse), "enough"},
		{DistinguishingStatistics(t.Context(), text, 1, refuse), "enough"},
		{MatchingStatistics(cancelled, text, query, QueryOptions{}, ignore), "canceled"},
		{DistinguishingStatistics(cancelled, text, 1, ignore), "canceled"},
		{DistinguishingStatistics(t.Context(), text, 0, ignore), "tau must be at least 1"},
		{ms(query, QueryOptions{Tau: -1}), "tau must be at least 1"},
		{ms(query, QueryOptions{Format: "bam"}), "bam"},
		{ms(query, QueryOptions{Format: construct.FormatU16}), "cannot be compared"},
		{ms(query+".gone", QueryOptions{}), ".gone"},
		{ms(writeSource(t, "q.fq", "@r\nACGT\n+\nII\n"), QueryOptions{}), "quality"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("case %d: got %v, want %q", i, c.err, c.want)
		}
	}
	for failAt := int64(1); ; failAt++ {
		*disk = testenv.FaultyFS{FailAt: failAt}
		if err := ms(query, QueryOptions{block: 400}); !disk.Struck() {
			must(0, err)
			break
		} else if err != nil && !strings.Contains(err.Error(), "scratch space") {
			t.Errorf("call %d fails with %v", failAt, err)
		}
	}
	must(0, set.budget.Reserve(set.budget.Available()-1<<20))
	for _, err := range []error{ms(query, QueryOptions{}), DistinguishingStatistics(t.Context(), text, 1, ignore)} {
		if lack, ok := errors.AsType[*extmem.MemoryError](err); !ok || lack.Needed <= lack.Limit {
			t.Errorf("1 MiB gives %v", err)
		}
	}
}
