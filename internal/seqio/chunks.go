package seqio

import "github.com/bwtforge/bwtforge/extmem"

// A chunkPool takes memory from the system as chunks are first needed. That lies outside the Go
// heap, whose garbage would else grow with it.
type chunkPool struct {
	budget           *extmem.Budget
	size, made, most int
	free             [][]byte
}

func newChunkPool(most, size int) chunkPool {
	return chunkPool{budget: extmem.NewBudget(extmem.LimitFor(int64(most) * int64(size))), size: size, most: most}
}

// get returns nil if the system refuses the memory.
func (p *chunkPool) get() []byte {
	if len(p.free) == 0 {
		// Slabs grow with the pool, since the system bounds the number of mappings.
		const fewest, mostAtOnce = 16, 1 << 10
		count := min(max(fewest, p.made/8), mostAtOnce, p.most-p.made)
		slab, err := extmem.Alloc[byte](p.budget, count*p.size)
		if err != nil || count == 0 {
			return nil
		}
		for p.made += count; len(slab) > 0; slab = slab[p.size:] {
			p.put(slab)
		}
	}
	data := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return data
}

func (p *chunkPool) put(data []byte) { p.free = append(p.free, data[:p.size:p.size]) }

func (p *chunkPool) close() { p.budget.Close() }
