package extmem

import (
	"sync"
	"unsafe"
)

// A Pager keeps the resident part of mapped files within a limit while they are read at random.
// Every read is announced by Touch. When a further span of FaultSpan bytes would pass the limit,
// all pages are released. A nil Pager sets no limit, and costs a comparison.
//
// It is safe for concurrent use, but each further goroutine may hold a span beyond the limit.
type Pager struct {
	mappings []*Mapping
	spans    int

	mu      sync.Mutex
	touched map[uintptr]struct{}
}

// NewPager returns a pager that lets the mappings hold limit bytes together, and at least one span.
func NewPager(limit int64, mappings ...*Mapping) *Pager {
	return &Pager{mappings: mappings, spans: int(max(1, limit/FaultSpan)), touched: map[uintptr]struct{}{}}
}

// Touch announces a read of *value, which is aligned to its size.
func Touch[T comparable](p *Pager, value *T) {
	if p != nil {
		p.touch(uintptr(unsafe.Pointer(value)) / FaultSpan)
	}
}

// TouchAll announces a read of values, which take at most FaultSpan bytes.
func TouchAll[T comparable](p *Pager, values []T) {
	if p != nil && len(values) > 0 {
		Touch(p, &values[0])
		Touch(p, &values[len(values)-1])
		Touch(p, &values[0]) // in case the second touch released it
	}
}

func (p *Pager) touch(span uintptr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, held := p.touched[span]; held {
		return
	}
	if len(p.touched) >= p.spans {
		for _, m := range p.mappings {
			m.Release(0, len(m.Data))
		}
		clear(p.touched)
	}
	p.touched[span] = struct{}{}
}
