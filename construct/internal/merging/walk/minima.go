package walk

import (
	"context"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/merging/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	fanOut = 32
	// A leaf of the tree covers so many entries: few where they are in memory, and many where
	// they are read from the file.
	residentLeaf = 64
	readLeaf     = 2048
	// saturated stands in a cell for any value that is not smaller.
	saturated = 1<<24 - 1
	// loadRows are read at a time.
	loadRows = 2 * readLeaf
)

// Minima finds the least value in a range of a build's LCP array, by a tree of the minima of its
// blocks. It leaves the checksums to whoever reads the files in order.
type Minima struct {
	budget *extmem.Budget
	file   *source.File
	// cells, if there is room for them, hold each row's value above a byte. If hasCodes, that is
	// the code of its symbol, so that one cache miss brings all that a seam needs.
	cells    []uint32
	hasCodes bool

	leaf   int64
	nodes  []int64
	levels [][]int64 // parts of nodes, from the leaves up
}

func treeSize(rows, leaf int64) int64 {
	leaves := rows / leaf
	return leaves + leaves/(fanOut-1)
}

// MinimaMemory returns the memory of a build's Minima, with the array in memory or not.
func MinimaMemory(build *store.Build, resident bool) int64 {
	if resident {
		return 8*treeSize(build.Rows, residentLeaf) + 4*build.Rows
	}
	return 8 * treeSize(build.Rows, readLeaf)
}

// OpenMinima reads the array once to make the tree.
func OpenMinima(ctx context.Context, env source.Env, build *store.Build, resident bool) (*Minima, error) {
	file, err := source.Open(env.FS, build, store.LCPFile)
	if err != nil {
		return nil, err
	}
	m := &Minima{budget: env.Budget, file: file, leaf: readLeaf}
	if resident {
		m.leaf, m.hasCodes = residentLeaf, build.SymbolWidth == 1
		m.cells, err = extmem.Alloc[uint32](m.budget, int(build.Rows))
	}
	if err == nil {
		m.nodes, err = extmem.Alloc[int64](m.budget, int(treeSize(build.Rows, m.leaf)))
	}
	if err == nil {
		err = m.load(ctx, env, build)
	}
	if err != nil {
		m.Close()
		return nil, err
	}
	m.grow(build.Rows / m.leaf)
	return m, nil
}

// load fills the leaves and the cells. Only whole blocks have a leaf.
func (m *Minima) load(ctx context.Context, env source.Env, build *store.Build) error {
	bwt, err := source.Open(env.FS, build, store.BWTFile)
	if err != nil {
		return err
	}
	defer bwt.Close()
	codes, _ := build.Order().ByteTables()
	readers := make([]*minimaReader, env.Threads)
	for i := range readers {
		readers[i] = m.reader()
	}
	return workers.Ranges(ctx, env.Threads, int(build.Rows), loadRows, func(worker, lo, hi int) error {
		r, leaf := readers[worker], int(m.leaf)
		values := r.read(int64(lo), int64(hi))
		for i := 0; i+leaf <= len(values); i += leaf {
			m.nodes[(lo+i)/leaf] = slices.Min(values[i : i+leaf])
		}
		if m.cells == nil {
			return nil
		}
		cells, symbols := m.cells[lo:hi], r.raw
		if m.hasCodes {
			symbols = bwt.Read(r.raw, int64(lo), int64(hi))
		}
		for i, value := range values {
			cells[i] = uint32(min(value, saturated))<<8 | uint32(codes[symbols[i]])
		}
		return nil
	})
}

// grow makes the tree over so many leaves.
func (m *Minima) grow(leaves int64) {
	for level, rest := m.nodes[:leaves], m.nodes[leaves:]; len(level) > 0; {
		m.levels = append(m.levels, level)
		parents := rest[:len(level)/fanOut]
		for i := range parents {
			parents[i] = slices.Min(level[i*fanOut:][:fanOut])
		}
		level, rest = parents, rest[len(parents):]
	}
}

// Close gives the memory back.
func (m *Minima) Close() {
	m.file.Close()
	extmem.Free(m.budget, m.cells)
	extmem.Free(m.budget, m.nodes)
}

// A minimaReader serves one goroutine.
type minimaReader struct {
	*Minima
	raw    []byte
	values []int64
}

func (m *Minima) reader() *minimaReader {
	return &minimaReader{Minima: m, raw: make([]byte, loadRows*m.file.Width), values: make([]int64, loadRows)}
}

func (r *minimaReader) read(lo, hi int64) []int64 {
	return store.DecodeEntries(r.values, r.file.Read(r.raw, lo, hi), r.file.Width)
}

// least returns the least of limit and the entries from lo up to hi.
func (r *minimaReader) least(lo, hi, limit int64) int64 {
	if limit == 0 || hi-lo < 2*r.leaf {
		return r.scan(lo, hi, limit)
	}
	first, end := (lo+r.leaf-1)/r.leaf, hi/r.leaf
	limit = r.scan(end*r.leaf, hi, r.scan(lo, first*r.leaf, limit))
	for level := 0; first < end; level++ {
		nodes := r.levels[level]
		for ; first < end && first%fanOut != 0; first++ {
			limit = min(limit, nodes[first])
		}
		for ; first < end && end%fanOut != 0; end-- {
			limit = min(limit, nodes[end-1])
		}
		first, end = first/fanOut, end/fanOut
	}
	return limit
}

// scan is least for fewer entries than two leaves hold.
func (r *minimaReader) scan(lo, hi, limit int64) int64 {
	if limit == 0 || lo == hi {
		return limit
	}
	if r.cells != nil {
		if least := int64(slices.Min(r.cells[lo:hi]) >> 8); least < saturated || limit <= saturated {
			return min(limit, least)
		}
	}
	return min(limit, slices.Min(r.read(lo, hi)))
}
