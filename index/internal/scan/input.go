package scan

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

// An Input is what a build is made from. A text is one record.
type Input struct {
	Kind    store.Kind
	Records [][]byte
	// SymbolWidth above 1 spreads the bytes over the range of tokens; see Symbols.
	SymbolWidth int
	// DNA sorts A, C, G, T and N first.
	DNA bool
}

// terminator lies between the letters of most tests, and occurs in no record.
const terminator = '`'

// DrawInput draws an input of any kind, with duplicate, periodic and empty records.
func DrawInput(t *rapid.T, kinds ...store.Kind) Input {
	in := Input{Kind: rapid.SampledFrom(kinds).Draw(t, "kind"), SymbolWidth: rapid.SampledFrom([]int{1, 1, 2, 4}).Draw(t, "width")}
	switch own := rapid.Bool().Draw(t, "nested"); {
	case own && in.Kind.HasRecords():
		in.Records = naive.LyndonFactors(Text(t))
	case own:
		in.Records = [][]byte{Text(t)}
	case in.Kind.HasRecords():
		in.Records = testenv.Without(testenv.Records(t, 6), terminator)
	default:
		in.Records = [][]byte{testenv.Text(t)}
	}
	return in
}

// Symbols returns bytes as symbols of the input's width, in the same order.
func (in Input) Symbols(text []byte) []uint32 {
	symbols := make([]uint32, len(text))
	for i, b := range text {
		symbols[i] = uint32(b) * 0x01010101 >> (32 - 8*in.SymbolWidth)
	}
	return symbols
}

// Codes returns bytes as an engine takes them.
func (in Input) Codes(text []byte) []uint32 {
	order := store.Order{Terminated: in.Kind == store.Multi, Terminator: in.Symbols([]byte{terminator})[0], DNA: in.DNA}
	if in.SymbolWidth == 1 {
		text = slices.Clone(text)
		store.NewCoder[byte](order).Encode(text)
		return in.Symbols(text)
	}
	codes := in.Symbols(text)
	store.NewCoder[uint32](order).Encode(codes)
	return codes
}

// Start returns the position of a record, as the suffix array counts.
func (in Input) Start(record int) int64 {
	start := 0
	for _, r := range in.Records[:record] {
		start += len(r)
	}
	if in.Kind == store.Multi {
		start += record
	}
	return int64(start)
}

// Occurrences returns the ascending positions of a pattern, as the suffix array counts.
func (in Input) Occurrences(pattern []byte, circular bool) (positions []int64) {
	if in.Kind == store.EBWT {
		return Circular(in.Records, pattern)
	} else if in.Kind == store.BBWT && circular {
		return Circular(naive.LyndonFactors(in.Records[0]), pattern)
	}
	for i, record := range in.Records {
		for _, offset := range Linear(record, pattern) {
			positions = append(positions, in.Start(i)+offset)
		}
	}
	return positions
}

// Write makes the build by naive sorting. Its records are named by their numbers.
func (in Input) Write(dir string, withSA bool) error {
	draft, err := store.Begin(dir, store.DraftOptions{FS: extmem.OS{}, Replace: true})
	if err != nil {
		return err
	}
	defer draft.Close()
	m := &draft.Manifest
	m.Kind, m.SymbolWidth, m.Width, m.Input = in.Kind, in.SymbolWidth, 4, store.Input{Format: "raw", DNA: in.DNA}
	if in.Kind == store.Multi {
		m.Terminator = in.Symbols([]byte{terminator})[0]
	}
	records, err := store.NewRecordWriter(draft)
	if err != nil {
		return err
	}
	for i, record := range in.Records {
		err = errors.Join(err, records.Add([]byte(strconv.Itoa(i)), int64(len(record))))
	}
	m.Records, m.Length = records.Count, records.Symbols
	result := in.transform(m)
	files := map[string][]byte{store.BWTFile: store.EncodeEntries(make([]byte, 4*m.Rows), in.Symbols(result.BWT), in.SymbolWidth)}
	if withSA {
		files[store.SAFile] = store.EncodeEntries(make([]byte, 4*m.Rows), result.SA, m.Width)
	}
	if in.Kind == store.EBWT {
		files[store.StartsFile] = extmem.Cast[byte](result.Starts)
	}
	for name, data := range files {
		output, createErr := draft.Create(name)
		if createErr != nil {
			return createErr
		}
		_, writeErr := output.Write(data)
		err = errors.Join(err, writeErr, output.Close())
	}
	if err = errors.Join(err, records.Close()); err != nil {
		return err
	}
	return draft.Publish()
}

// transform sorts, and enters the counts in the manifest.
func (in Input) transform(m *store.Manifest) naive.Result[byte] {
	coder := store.NewCoder[byte](store.Order{Terminated: in.Kind == store.Multi, Terminator: terminator, DNA: in.DNA})
	var texts [][]byte
	for _, record := range in.Records {
		texts = append(texts, slices.Clone(record))
		coder.Encode(texts[len(texts)-1])
	}
	result := naive.Transform(naive.Kind(in.Kind), texts, 0)
	coder.Decode(result.BWT)
	m.Rows, m.Primary, m.Runs = int64(len(result.BWT)), result.Primary, int64(len(slices.Compact(slices.Clone(result.BWT))))
	m.Alphabet = int64(len(slices.Compact(slices.Sorted(slices.Values(slices.Concat(texts...))))))
	if in.Kind == store.BBWT {
		factors := naive.LyndonFactors(texts[0])
		m.LyndonFactors = int64(len(factors))
		m.DistinctLyndonFactors = int64(len(slices.CompactFunc(factors, slices.Equal)))
	}
	return result
}

// NearCopies returns copies of a random genome, each with one base in rate drawn anew.
func NearCopies(kind store.Kind, copies, length, rate int) Input {
	random := rand.New(rand.NewPCG(1, 2))
	genome := make([]byte, length)
	for i := range genome {
		genome[i] = "ACGTN"[random.IntN(65)/16]
	}
	in := Input{Kind: kind, SymbolWidth: 1, DNA: true}
	for range copies {
		record := slices.Clone(genome)
		for range length / rate {
			record[random.IntN(length)] = "ACGT"[random.IntN(4)]
		}
		in.Records = append(in.Records, record)
	}
	if !kind.HasRecords() {
		in.Records = [][]byte{slices.Concat(in.Records...)}
	}
	return in
}
