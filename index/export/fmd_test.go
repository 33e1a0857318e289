package export

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
)

// The right values in the first two tests are from ropebwt3.
func TestFMDOfTwoRecords(t *testing.T) {
	want := appendWords(nil,
		0x0006000303444c52, 0, 80, 2, 2, 2, 1, 3, 0, 0,
		0, 0, 0xba408d0800000000, 0, 0, 0, 0, 0, 0x0001000200020008, 3,
		0, 0, 0, 0, 0, 0, 0, 8, 2, 2, 1, 3, 0, 0)
	if got := exported(t, makeBuild(t, dnaManifest, []byte("GC$$GGAA")), FMD); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	newline := dnaManifest
	newline.Terminator = '\n'
	if got := exported(t, makeBuild(t, newline, []byte("GC\n\nGGAA")), FMD); !bytes.Equal(got, want) {
		t.Errorf("with another terminator: got %x, want %x", got, want)
	}
}

func TestFMDOfManyBlocks(t *testing.T) {
	var bwt []byte
	for i, x := 0, uint64(1); i < 20000; i++ {
		x = x*6364136223846793005 + 1442695040888963407
		length := 1 + int(x>>50)%3
		if i%997 == 0 {
			length = 20000
		}
		bwt = append(bwt, bytes.Repeat([]byte{"$ACGTN"[x>>33%6]}, length)...)
	}
	j, err := newJob(makeBuild(t, dnaManifest, bwt), Options{Format: FMD})
	if err != nil {
		t.Fatal(err)
	}
	for _, j.options.Memory = range []int64{extmem.MinMemory, 0} { // with room for the frames, and without
		var out bytes.Buffer
		if _, err := j.run(t.Context(), &out); err != nil || out.Len() != 19904 || crc32.ChecksumIEEE(out.Bytes()) != 0x8138446a {
			t.Errorf("in %d bytes: got %d bytes with the checksum %08x, %v", j.options.Memory, out.Len(), crc32.ChecksumIEEE(out.Bytes()), err)
		}
	}
}

// naiveBlocks follows the format's description, in strings of binary digits.
func naiveBlocks(runs []run, segmentWords int) (words []uint64) {
	var previous [1 + fmdSymbols]uint64
	for {
		kind, header := uint64(0), []byte{}
		for _, limit := range []uint64{1 << 14, 1 << 30} {
			if previous[0] >= limit {
				kind++
			}
		}
		for _, count := range previous {
			header = append(header, appendWords(nil, count)[:2<<kind]...)
		}
		start := len(words)
		words = append(words, extmem.Cast[uint64](append(header, make([]byte, 7)...))...)
		if words[start] |= kind << 62; len(runs) == 0 {
			return words
		}
		free := start + blockWords - len(words)
		capacity, digits := 64*free, ""
		if (start+blockWords)%segmentWords == 0 {
			capacity -= 64
		}
		for clear(previous[:]); len(runs) > 0; runs = runs[1:] {
			r, size := runs[0], bits.Len64(runs[0].length)
			code := fmt.Sprintf("%0*b%s%03b", 2*bits.Len(uint(size))-1, size, strconv.FormatUint(r.length, 2)[1:], r.symbol)
			if len(digits)+len(code) >= capacity {
				break
			}
			digits += code
			previous[0] += r.length
			previous[1+r.symbol] += r.length
		}
		for digits += strings.Repeat("0", 64*free-len(digits)); digits != ""; digits = digits[64:] {
			word, _ := strconv.ParseUint(digits[:64], 2, 64)
			words = append(words, word)
		}
	}
}

func TestBlocksAgainstTheDescription(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const segmentWords = 3 * blockWords
		longest := uint64(1) << rapid.SampledFrom([]int{1, 4, 12, 28, 39}).Draw(t, "longest")
		runs := drawRuns(t, []uint32{0, 1, 2, 3, 4, 5}, rapid.Uint64Range(1, longest), 600)
		var got []uint64
		encoder := newBlockEncoder(segmentWords, func(_ *blockStart, words []uint64) { got = append(got, words...) })
		for _, r := range runs {
			encoder.put(uint8(r.symbol), r.length)
		}
		if end, want := encoder.finish(), naiveBlocks(runs, segmentWords); !slices.Equal(got, want) || end.offset != uint64(len(want)) {
			t.Fatalf("got %x, want %x", got, want)
		}
	})
}
