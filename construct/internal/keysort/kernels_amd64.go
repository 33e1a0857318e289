//go:build !noasm

package keysort

import (
	"golang.org/x/sys/cpu"

	"github.com/bwtforge/bwtforge/construct/internal/shuffle"
)

// hasVectors says that the kernels below can run. Each does what its twin, whose name ends in InGo, does.
var hasVectors = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && cpu.X86.HasBMI2

// partitionBlock takes at most blockItems. The lesser items keep their order, and so do the greater.
//
//go:noescape
func partitionBlock(items []uint64, limit uint64, spare *[blockItems + 8]uint64) (n int)

//go:noescape
func sortFewInVectors(items []uint64) (ties uint64)

//go:noescape
func loadWindows(items []uint64, data []byte, offsets []uint32, head, depth int) (longest int)

//go:noescape
func searchInVectors(tree []uint64, data []byte, offsets []uint32, head int, bins []uint16, equal *[shuffle.BatchRecords + 1]uint16) (n int)
