//go:build !noasm

package stream

import (
	"golang.org/x/sys/cpu"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
)

var (
	hasVectors = cpu.X86.HasAVX512VBMI && cpu.X86.HasAVX512VBMI2 && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && hasBitOps
	hasBitOps  = cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT && cpu.X86.HasSSE42
)

// A byteMove says, for each byte of a vector, which byte of another it gets. Those not in mask get 0.
type byteMove struct {
	from [64]byte
	mask uint64
}

// For each width, these spread eight little-endian or big-endian values to words, and pack words big-endian.
var spreadLittle, spreadBig, packBig = func() (little, big, pack [9]byteMove) {
	for width := 1; width <= 8; width++ {
		for value := range 8 {
			for i := range width {
				word, packed := 8*value+i, width*value+width-1-i
				little[width].from[word], big[width].from[word], pack[width].from[packed] = byte(width*value+i), byte(packed), byte(word)
				little[width].mask |= 1 << word
			}
		}
		big[width].mask = little[width].mask
	}
	return little, big, pack
}()

func unpackNames(symbols []byte, width int, names []byte, size int) (starts, unique uint64) {
	if !hasVectors {
		return unpackNamesInGo(symbols, width, names, size)
	}
	return unpackInVectors(&symbols[:56*width+64][0], width, &names[:56*size+64][0], size, &spreadLittle[size], &packBig[width])
}

func compareSymbols(symbols []byte, width int) (less, equal uint64) {
	if !hasVectors {
		return compareSymbolsInGo(symbols, width)
	}
	return compareInVectors(&symbols[:57*width+64][0], width, &spreadBig[width])
}

func within(symbols []byte, width int, least, greatest uint64) uint64 {
	if !hasVectors {
		return withinInGo(symbols, width, least, greatest)
	}
	return withinInVectors(&symbols[:56*width+64][0], width, &spreadBig[width], least, greatest)
}

func putUsualKeys(j *keyJob, indexes []int32, offsets []uint32) int {
	if !hasBitOps {
		return putUsualKeysInGo(j, indexes, offsets)
	}
	return putKeysByBitOps(j, indexes, offsets[:len(indexes)+1])
}

func numberKeys(d *distinctKeys, data []byte, offsets []uint32, numbers []uint16) int {
	if !hasVectors {
		return numberKeysInGo(d, data, offsets, numbers)
	}
	return numberKeysInVectors(d, data, offsets, numbers[:len(offsets)])
}

func placeBlock(j *placeJob, records []byte) {
	if !hasBitOps {
		placeBlockInGo(j, records)
		return
	}
	placeByBitOps(j, records[:len(records)+shuffle.Slack], len(records))
}

var lanes = [queuedPhrases]uint64{0, 1, 2, 3, 4, 5, 6, 7}

func queueRows(q *rowQueue, phrases []phrase, rank uint64, pass *passBounds) (others uint8) {
	if !hasVectors || len(phrases) < len(lanes) {
		return queueRowsInGo(q, phrases, rank, pass)
	}
	return queueInVectors(q, (*[queuedPhrases]phrase)(phrases), rank, pass)
}

func countRows(g *groups, lo, hi int) {
	if !hasBitOps {
		countRowsInGo(g, lo, hi)
		return
	}
	countByBitOps(g, lo, hi)
}

//go:noescape
func numberKeysInVectors(d *distinctKeys, data []byte, offsets []uint32, numbers []uint16) (n int)

//go:noescape
func placeByBitOps(j *placeJob, records []byte, size int)

//go:noescape
func queueInVectors(q *rowQueue, phrases *[queuedPhrases]phrase, rank uint64, pass *passBounds) (others uint8)

//go:noescape
func countByBitOps(into *groups, lo, hi int)

//go:noescape
func unpackInVectors(symbols *byte, width int, names *byte, size int, spread, pack *byteMove) (starts, unique uint64)

//go:noescape
func compareInVectors(symbols *byte, width int, spread *byteMove) (less, equal uint64)

//go:noescape
func withinInVectors(symbols *byte, width int, spread *byteMove, least, greatest uint64) (found uint64)

//go:noescape
func putKeysByBitOps(j *keyJob, indexes []int32, offsets []uint32) (n int)
