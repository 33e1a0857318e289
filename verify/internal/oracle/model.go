package oracle

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/verify/naive"
	"github.com/bwtforge/bwtforge/workers"
)

// A Record is a record of the input, or its one text.
type Record struct {
	Name    string
	Symbols []uint32
}

// A Model is all that a build is made from. Its records hold only what its format reads back unchanged.
// The parameters of an epBWT are the symbols from A to Z.
type Model struct {
	Kind   construct.Kind
	Format construct.Format
	// DNA, RevComp, Linear, SA, LCP and DA are as the flags of those names.
	DNA, RevComp, Linear, SA, LCP, DA bool
	// Terminator is for the kind multi.
	Terminator uint32
	// Width is that of an array entry, or 0 for the default.
	Width   int
	Records []Record
}

// With returns the model of other records.
func (m Model) With(records ...[]Record) Model {
	m.Records = slices.Concat(records...)
	return m
}

// Reversed returns the model of the build that has each record reversed, and no arrays.
func (m Model) Reversed() Model {
	m.Records = mapped(m.Records, func(r Record) Record { return Record{r.Name, reversed(r.Symbols)} })
	m.SA, m.LCP, m.DA = false, false, false
	return m
}

// SymbolWidth returns the size of a symbol in the input, in bytes.
func (m Model) SymbolWidth() int {
	return max(1, map[construct.Format]int{construct.FormatU16: 2, construct.FormatU32: 4}[m.Format])
}

// InOneFile reports whether the format puts many records into a file.
func (m Model) InOneFile() bool { return m.Format == construct.FormatFASTA || m.ByLine() }

// ByLine reports whether a record is a line, which cannot be empty.
func (m Model) ByLine() bool {
	return m.Format == construct.FormatLines || m.Format == shape.FormatSeries
}

// Options returns those that build a model of a kind that sorts the symbols themselves.
func (m Model) Options() construct.Options {
	o := construct.Options{Kind: m.Kind, SA: m.SA, LCP: m.LCP, DA: m.DA, Width: m.Width, NoSync: true}
	o.Input = construct.Input{Format: m.Format, DNA: m.DNA, RevComp: m.RevComp, KeepCase: m.Format == construct.FormatFASTA && !m.DNA}
	if m.Kind == construct.KindMulti {
		o.Terminator = &m.Terminator
	}
	return o
}

// ShapeOptions returns those that build a model of a kind that matches by shape.
func (m Model) ShapeOptions() shape.Options {
	o := shape.Options{Kind: m.Kind, Linear: m.Linear, SA: m.SA, DA: m.DA, Width: m.Width, Input: shape.Input{Format: m.Format}}
	if o.NoSync = true; m.Kind == shape.KindEPBWT && m.SymbolWidth() > 1 {
		o.Input.Parameters = fmt.Sprintf("%d-%d", 'A', 'Z')
	}
	return o
}

// Spell returns symbols as the input has them.
func (m Model) Spell(symbols []uint32) []byte {
	if m.Format == shape.FormatSeries {
		return numbers(symbols)
	}
	return store.EncodeEntries(make([]byte, 4*len(symbols)), symbols, m.SymbolWidth())
}

func numbers(symbols []uint32) []byte { return []byte(strings.Trim(fmt.Sprint(symbols), "[]")) }

// Write puts the input files into dir, which it makes, and returns their paths. Where the format
// names records by their line or path, it renames them so.
func (m Model) Write(dir string) (paths []string) {
	workers.Check(os.MkdirAll(dir, 0o777))
	write := func(name string, data []byte) {
		paths = append(paths, filepath.Join(dir, name))
		workers.Check(os.WriteFile(paths[len(paths)-1], data, 0o666))
	}
	var all []byte
	for i, r := range m.Records {
		switch data := m.Spell(r.Symbols); {
		case m.Format == construct.FormatFASTA:
			all = fmt.Appendf(all, ">%s\n%s\n", r.Name, data)
		case m.ByLine():
			all, m.Records[i].Name = fmt.Appendf(all, "%s\n", data), strconv.Itoa(i+1)
		default:
			if write(r.Name, data); m.Format == construct.FormatFiles {
				m.Records[i].Name = filepath.ToSlash(paths[i])
			}
		}
	}
	if m.InOneFile() {
		write("records", all)
	}
	return paths
}

// held returns the records of the build, which include the reverse complements.
func (m Model) held() (records []Record) {
	for _, r := range m.Records {
		if records = append(records, r); m.RevComp {
			records = append(records, Record{r.Name + "/rc", naive.ReverseComplement(collection{Records: [][]uint32{r.Symbols}}).Records[0]})
		}
	}
	return records
}

func (m Model) texts() [][]uint32 {
	return mapped(m.held(), func(r Record) []uint32 { return r.Symbols })
}

// rank maps between a symbol and a number that sorts as it does, in either direction: in DNA, N comes last.
func (m Model) rank(symbol uint32) uint32 {
	if m.DNA && (symbol == 'N' || symbol == 'Z') {
		return 'N' + 'Z' - symbol
	}
	return symbol
}

func (m Model) rankedTexts() [][]uint32 {
	return mapped(m.texts(), func(text []uint32) []uint32 { return mapped(text, m.rank) })
}
