package walk

import (
	"context"
	"math"
	"slices"

	"github.com/bwtforge/bwtforge/construct/merge/internal/source"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	fanOut = 32
	// A leaf of the tree covers so many entries: few where they are mapped, and many where they
	// are read because memory is short.
	mappedLeaf = 64
	readLeaf   = 2048
)

// Minima finds the least value in a range of a build's LCP array, by a tree of the minima of its
// blocks. It leaves the checksum to whoever reads the array in order.
type Minima struct {
	budget   *extmem.Budget
	file     *source.File
	mapping  *extmem.Mapping // nil if entries are read
	reserved int64
	leaf     int64
	nodes    []int64
	levels   [][]int64 // parts of nodes, from the leaves up
}

func treeSize(rows, leaf int64) int64 {
	leaves := rows / leaf
	return leaves + leaves/(fanOut-1)
}

// MinimaMemory returns the memory of a build's Minima, with the array mapped or not.
func MinimaMemory(build *store.Build, mapped bool) int64 {
	if mapped {
		return 8*treeSize(build.Rows, mappedLeaf) + build.Rows*int64(build.Width)
	}
	return 8 * treeSize(build.Rows, readLeaf)
}

// OpenMinima reads the array once to make the tree.
func OpenMinima(ctx context.Context, env source.Env, build *store.Build, mapped bool) (*Minima, error) {
	file, err := source.Open(env.FS, build, store.LCPFile)
	if err != nil {
		return nil, err
	}
	m := &Minima{budget: env.Budget, file: file, leaf: readLeaf}
	if mapped {
		err = m.mapArray(build)
	}
	if err == nil {
		err = m.grow(ctx, env.Threads, build.Rows)
	}
	if err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

func (m *Minima) mapArray(build *store.Build) (err error) {
	size := build.Files[store.LCPFile].Size
	if err := m.budget.Reserve(size); err != nil {
		return err
	}
	m.reserved, m.leaf = size, mappedLeaf
	m.mapping, err = extmem.Map(build.Path(store.LCPFile))
	return err
}

// grow makes the tree. Only whole blocks have a node.
func (m *Minima) grow(ctx context.Context, threads int, rows int64) (err error) {
	if m.nodes, err = extmem.Alloc[int64](m.budget, int(treeSize(rows, m.leaf))); err != nil {
		return err
	}
	level, rest := m.nodes[:rows/m.leaf], m.nodes[rows/m.leaf:]
	readers := make([]*minimaReader, threads)
	for i := range readers {
		readers[i] = m.reader()
	}
	err = workers.Ranges(ctx, threads, len(level), 1024, func(worker, lo, hi int) error {
		for i := int64(lo); i < int64(hi); i++ {
			level[i] = readers[worker].scan(i*m.leaf, (i+1)*m.leaf, math.MaxInt64)
		}
		return nil
	})
	for len(level) > 0 {
		m.levels = append(m.levels, level)
		parents := rest[:len(level)/fanOut]
		for i := range parents {
			parents[i] = slices.Min(level[i*fanOut:][:fanOut])
		}
		level, rest = parents, rest[len(parents):]
	}
	return err
}

// Close gives the memory back.
func (m *Minima) Close() {
	m.file.Close()
	if m.mapping != nil {
		_ = m.mapping.Close() // it was only read
	}
	_ = m.budget.Reserve(-m.reserved)
	extmem.Free(m.budget, m.nodes)
}

// A minimaReader serves one goroutine.
type minimaReader struct {
	*Minima
	raw     []byte
	values  []int64
	touched byte
}

func (m *Minima) reader() *minimaReader {
	return &minimaReader{Minima: m, raw: make([]byte, 2*m.leaf*int64(m.file.Width)), values: make([]int64, 2*m.leaf)}
}

// touch starts to load an entry that will be needed soon.
func (r *minimaReader) touch(row int64) {
	if r.mapping != nil {
		r.touched += r.mapping.Data[row*int64(r.file.Width)]
	}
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
	if limit == 0 {
		return 0
	}
	var raw []byte
	if width := int64(r.file.Width); r.mapping != nil {
		raw = r.mapping.Data[lo*width : hi*width]
	} else {
		raw = r.file.Read(r.raw, lo, hi)
	}
	if r.file.Width == 4 {
		for _, value := range extmem.Cast[uint32](raw) {
			limit = min(limit, int64(value))
		}
		return limit
	}
	for _, value := range store.DecodeEntries(r.values, raw, r.file.Width) {
		limit = min(limit, value)
	}
	return limit
}
