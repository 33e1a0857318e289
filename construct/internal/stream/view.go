package stream

import (
	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/extmem"
)

// margin is how many symbols a view holds on either side of its window. It is above any stride.
const margin = 64

// marks are the bits of 64 positions.
type marks struct{ samples, isS uint64 }

// A view holds a window of a text, and its margins. Beyond the text, symbols and bits are 0.
// Index i of its slices stands for the position origin + i.
type view[S symbol] struct {
	source[S]
	drive  *extmem.Drive
	budget *extmem.Budget
	window int64

	origin    int64
	end       int // the index after the window, which starts at margin
	text      []S
	starts    bitset.Set // the end of the text counts as one
	hasStarts bool
	// These are set by loadMarks.
	samples, isS, lms bitset.Set
	marks             []marks
}

func newView[S symbol](s *sorter, d *extmem.Drive, text source[S]) *view[S] {
	window := min(int64(s.plan.Window), text.size|63+1)
	size := int(window) + 2*margin
	words := bitset.Words(size)
	sets := alloc[uint64](s, 6*words)
	return &view[S]{
		source: text, drive: d, budget: s.Budget, window: window, text: alloc[S](s, size),
		starts: sets[:words], samples: sets[words : 2*words], isS: sets[2*words : 3*words], lms: sets[3*words : 4*words],
		marks: extmem.Cast[marks](sets[4*words:]),
	}
}

func (v *view[S]) free() {
	extmem.Free(v.budget, v.text)
	extmem.Free(v.budget, v.starts)
}

// aim moves the view to the window from lo, a multiple of 64, up to limit at most.
// It returns the positions of the text that the view then covers.
func (v *view[S]) aim(lo, limit int64) (from, to int64) {
	v.origin, v.end = lo-margin, margin+int(min(lo+v.window, limit)-lo)
	v.text = v.text[:(v.end+63)&^63+margin]
	return max(0, v.origin), min(v.size, v.origin+int64(len(v.text)))
}

// load reads the symbols and starts of a window.
func (v *view[S]) load(lo, limit int64) {
	from, to := v.aim(lo, limit)
	first, last := int(from-v.origin), int(to-v.origin)
	clear(v.starts)
	clear(v.text[:first])
	clear(v.text[last:])
	v.read(v.drive, v.text[first:last], v.starts[first/64:], from)
	if to == v.size {
		v.starts.Add(last)
	}
	v.hasStarts = v.starts.Next(0, len(v.text)) < len(v.text)
}

// loadMarks reads the samples and types of a window. lms is right only after load.
func (v *view[S]) loadMarks(l *level, lo, limit int64) {
	from, to := v.aim(lo, limit)
	words := v.marks[:len(v.text)/64]
	clear(words)
	readSpool(v.drive, l.Marks, words[(from-v.origin)/64:][:ceilDiv(to-from, 64)], from/64)
	var previous uint64
	for w, word := range words {
		v.samples[w], v.isS[w] = word.samples, word.isS
		v.lms[w], previous = word.isS&(v.starts[w]|^(word.isS<<1|previous)), word.isS>>63
	}
}

// next returns the position after the window.
func (v *view[S]) next() int64 { return v.origin + int64(v.end) }

// cycleEnd returns the position after the cycle that holds a position. It moves the view.
func (v *view[S]) cycleEnd(z zones, position int64) int64 {
	number := position / z.Size
	limit := min(v.size, (number+1)*z.Size)
	if later := z.List[number+1]; later.LastStart <= position {
		return later.NextStart
	}
	for lo := position &^ 63; ; lo = v.next() {
		v.load(lo, limit)
		if at := v.starts.Next(int(max(lo, position+1)-v.origin), v.end); at < v.end {
			return v.origin + int64(at)
		}
	}
}

// stretchOf returns one of so many parts of a text, each made of whole zones.
func (z zones) stretchOf(size int64, stretch, stretches int) (lo, hi int64) {
	count := int64(len(z.List) - 1)
	return count * int64(stretch) / int64(stretches) * z.Size, min(size, count*int64(stretch+1)/int64(stretches)*z.Size)
}

func (s *sorter) newZones(size int64) zones {
	window := int64(s.plan.Window)
	z := zones{Size: window * max(1, ceilDiv(size, window*int64(s.plan.Zones)))}
	z.List = make([]zone, ceilDiv(size, z.Size)+1)
	for i := range z.List {
		z.List[i] = zone{NextStart: -1, LastStart: -1}
	}
	return z
}

// noteWindow enters the starts of a view's window, and a number of samples. Until link, each
// zone's count and last start stand in the entry of the next zone.
func noteWindow[S symbol](z zones, v *view[S], samples int) {
	number := (v.origin + margin) / z.Size
	z.List[number+1].Before += int64(samples)
	if first := v.starts.Next(margin, v.end); first < v.end {
		if z.List[number].NextStart < 0 {
			z.List[number].NextStart = v.origin + int64(first)
		}
		z.List[number+1].LastStart = v.origin + int64(v.starts.Prev(v.end-1, margin))
	}
}

// link completes the zones once every window has been noted.
func (z zones) link(size int64) {
	for i := 1; i < len(z.List); i++ {
		z.List[i].Before += z.List[i-1].Before
		z.List[i].LastStart = max(z.List[i].LastStart, z.List[i-1].LastStart)
	}
	next := size
	for i := len(z.List) - 1; i >= 0; i-- {
		if z.List[i].NextStart < 0 {
			z.List[i].NextStart = next
		}
		next = z.List[i].NextStart
	}
}
