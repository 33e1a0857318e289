package selftest

import (
	"fmt"
	"math"
	"slices"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
)

// A spelling turns letters into the symbols of an input format.
type spelling struct {
	format construct.Format
	dna    bool
	symbol func(letter uint32) uint32
	// terminators are values that no letter becomes.
	terminators []uint32
}

func among(symbols string) func(uint32) uint32 {
	return func(letter uint32) uint32 { return uint32(symbols[int(letter)%len(symbols)]) }
}

// fromBothEnds spells letters as values up to most, by turns from below and from above. It leaves out the middle one.
func fromBothEnds(most, step uint32) func(uint32) uint32 {
	return func(letter uint32) uint32 {
		distance := letter / 2 * step % (most / 2)
		if letter%2 == 0 {
			return distance
		}
		return most - distance
	}
}

var (
	alphabetic = among("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
	// In an epBWT, capitals are parameters.
	mixedCase = among("ABaCbDEcFGHIJdKLMNOPQRSTUVWXYZefg")
)

var spellings = map[string]spelling{
	"letters":       {construct.FormatFASTA, false, alphabetic, []uint32{'$', 0, 0xFF}},
	"lines":         {construct.FormatLines, false, alphabetic, []uint32{'\n', '_'}},
	"dna":           {construct.FormatFASTA, true, among("ACGTN"), []uint32{'$'}},
	"bytes":         {construct.FormatFiles, false, fromBothEnds(math.MaxUint8, 1), []uint32{math.MaxInt8}},
	"u16":           {construct.FormatU16, false, fromBothEnds(math.MaxUint16, 255), []uint32{math.MaxInt16}},
	"u32":           {construct.FormatU32, false, func(letter uint32) uint32 { return 1 + 3*letter }, []uint32{math.MaxUint32, 0, 5}},
	"scattered u32": {construct.FormatU32, false, fromBothEnds(math.MaxUint32, 0x01010101), []uint32{math.MaxInt32}},
	"mixed case":    {construct.FormatFASTA, false, mixedCase, nil},
	"mixed u16":     {construct.FormatU16, false, mixedCase, nil},
	"series":        {shape.FormatSeries, false, func(letter uint32) uint32 { return letter }, nil},
}

// mostFiles bounds the records of a format that has a file for each.
const mostFiles = 24

// layout picks all of a build but its records.
func (t *trial) layout(kind construct.Kind) (oracle.Model, spelling) {
	names := []string{"letters", "letters", "dna", "dna", "bytes", "bytes", "u16", "u32", "scattered u32", "lines"}
	switch kind {
	case shape.KindEPBWT:
		names = []string{"mixed case", "mixed case", "mixed u16"}
	case shape.KindCBWT:
		names = []string{"series", "letters"}
	}
	if kind.ByShape() && t.large { // many short records need one file
		names = names[:2]
	}
	s := spellings[pick(t, "symbols", names...)]
	m := oracle.Model{Kind: kind, Format: s.format, DNA: s.dna, Linear: t.check.linear, SA: t.flag("sa"), DA: t.flag("da")}
	m.LCP, m.Width = kind.Terminated() && t.flag("lcp"), pick(t, "width", 4, 4, 3, 5, 8)
	if kind == construct.KindMulti {
		m.Terminator = pick(t, "terminator", s.terminators...)
	}
	if isText(kind) && m.SymbolWidth() == 1 {
		m.Format = construct.FormatRaw
	}
	m.RevComp = m.DNA && !isText(kind) && t.flag("revcomp")
	return m, s
}

func isText(kind construct.Kind) bool { return kind == construct.KindBWT || kind == construct.KindBBWT }

// spell makes the letters the input of so many builds of a kind. Each has a record, and if filled a symbol.
func (t *trial) spell(kind construct.Kind, builds int, filled bool) (parts []oracle.Model) {
	m, s := t.layout(kind)
	texts := [][]uint32{nil}
	for _, letter := range t.letters {
		if letter == recordEnd {
			texts = append(texts, nil)
		} else {
			texts[len(texts)-1] = append(texts[len(texts)-1], s.symbol(uint32(letter)))
		}
	}
	if m.ByLine() {
		texts = slices.DeleteFunc(texts, func(text []uint32) bool { return len(text) == 0 })
	}
	most := len(texts)
	if isText(kind) {
		most = 1
	} else if !m.InOneFile() && !kind.ByShape() {
		most = mostFiles
	}
	whole := m
	for _, share := range t.deal(texts, builds) {
		if len(share) == 0 {
			share = [][]uint32{nil}
		}
		if (filled || m.ByLine()) && len(slices.Concat(share...)) == 0 {
			share = [][]uint32{{s.symbol(0)}}
		}
		first := len(whole.Records)
		for joined := range slices.Chunk(share, (len(share)-1)/max(most, 1)+1) {
			whole.Records = append(whole.Records, oracle.Record{Name: fmt.Sprint("r", len(whole.Records)), Symbols: slices.Concat(joined...)})
		}
		parts = append(parts, m.With(whole.Records[first:]))
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.input = whole
	for _, part := range parts {
		t.shares = append(t.shares, len(part.Records))
	}
	return parts
}

// deal cuts texts into so many shares: evenly, or with all but one text each in the first or the last.
func (t *trial) deal(texts [][]uint32, shares int) (dealt [][][]uint32) {
	for left := shares; left > 1; left-- {
		size := (len(texts) + left - 1) / left
		switch pick(t, "most records in", "no part", "no part", "the first part", "the last part") {
		case "the first part":
			size = max(size, len(texts)-left+1)
		case "the last part":
			size = min(size, 1)
		}
		dealt, texts = append(dealt, texts[:size]), texts[size:]
	}
	return append(dealt, texts)
}
