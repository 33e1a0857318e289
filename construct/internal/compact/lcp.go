package compact

import (
	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/internal/prefetch"
)

// lcpShift is the binary logarithm of the distance between the positions whose LCP value is kept.
const lcpShift = 5

// A sparseLCP holds the LCP values of some positions. Since a value falls by at most one from each
// position to the next, they give the others a head start (Kärkkäinen, Manzini and Puglisi).
type sparseLCP[I sais.Index] struct {
	*arrays[I]
	samples []I // at first the position in the row above, and after measure the common prefix with it
	above   I   // the last position that was shown, or -1
}

func newSparseLCP[I sais.Index](a *arrays[I]) *sparseLCP[I] {
	return &sparseLCP[I]{a, alloc[I](a.build, int(a.Manifest.Rows>>lcpShift)+1), -1}
}

// sample takes the next part of the suffix array.
func (s *sparseLCP[I]) sample(positions []I) {
	for _, position := range positions {
		if position%(1<<lcpShift) == 0 {
			s.samples[position>>lcpShift] = s.above
		}
		s.above = position
	}
}

// measure is called once all of the suffix array was sampled.
func (s *sparseLCP[I]) measure() {
	count := int((s.Manifest.Rows + 1<<lcpShift - 1) >> lcpShift)
	s.each(count, max(s.grain(), count/(4*s.Threads)), func(lo, hi int) {
		var known I
		for i := lo; i < hi; i++ {
			s.samples[i] = s.common(I(i)<<lcpShift, s.samples[i], known)
			known = max(0, s.samples[i]-1<<lcpShift)
		}
	})
	s.above = -1
}

// common returns the common prefix of two suffixes, which is at least known.
func (s *sparseLCP[I]) common(position, above, known I) I {
	if above < 0 {
		return 0
	}
	// A terminator differs from any symbol, so one record's end is limit enough.
	limit := s.Manifest.Rows - int64(max(position, above))
	if s.terminators() > 0 {
		limit = s.ends[s.records.Find(position)] - 1 - int64(position)
	}
	return known + I(s.text.common(int64(position+known), int64(above+known), limit-int64(known)))
}

// replace turns the next part of the suffix array into that of the LCP array.
func (s *sparseLCP[I]) replace(positions []I) []I {
	grain := s.grain()
	aboves := []I{s.above}
	for row := grain; row < len(positions); row += grain {
		aboves = append(aboves, positions[row-1])
	}
	s.above = positions[len(positions)-1]
	s.each(len(positions), grain, func(lo, hi int) {
		const batch = 64
		var samples, known [batch]int64
		var words [2 * batch]int64
		for above := aboves[lo/grain]; lo < hi; lo += batch {
			some := positions[lo:min(hi, lo+batch)]
			for i, position := range some {
				samples[i] = int64(position >> lcpShift)
			}
			prefetch.At(s.samples, samples[:len(some)])
			for i, last := 0, above; i < len(some); i, last = i+1, some[i] {
				known[i] = int64(max(0, s.samples[samples[i]]-some[i]%(1<<lcpShift)))
				words[2*i], words[2*i+1] = (int64(some[i])+known[i])*int64(s.width)>>6, (int64(last)+known[i])*int64(s.width)>>6
			}
			prefetch.At(s.text.words, words[:2*len(some)])
			for i, position := range some {
				some[i], above = s.common(position, above, I(known[i])), position
			}
		}
	})
	return positions
}
