package compact

import (
	"io"
	"slices"

	"github.com/bwtforge/bwtforge/construct/internal/bitset"
	"github.com/bwtforge/bwtforge/construct/internal/layout"
	"github.com/bwtforge/bwtforge/construct/internal/sais"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

// writeArrays writes the files that need positions.
func (b *build) writeArrays(c chain, meter workers.Meter) {
	if !b.some() && b.Files.Starts == nil {
		return
	}
	b.stage(meter, "arrays", func(meter workers.Meter) {
		if t := b.newTour(c); b.Tuning.Wide || b.Manifest.Rows > narrowBlocks {
			newArrays[int64](t).write(meter)
		} else {
			newArrays[int32](t).write(meter)
		}
	})
}

// arrays makes the suffix array a window of rows at a time, by a tour for each.
type arrays[I sais.Index] struct {
	*tour
	records *layout.Router[I]
	window  []I
	encoded []byte
}

func newArrays[I sais.Index](t *tour) *arrays[I] {
	bounds := alloc[I](t.build, len(t.ends)+1)
	for i, end := range t.ends {
		bounds[i+1] = I(end)
	}
	return &arrays[I]{tour: t, records: layout.NewRouter(bounds, alloc[I](t.build, len(t.ends)+3))}
}

func (a *arrays[I]) write(meter workers.Meter) {
	if a.Files.Starts != nil {
		a.writeStarts()
	}
	if !a.some() {
		return
	}
	a.window, a.encoded = alloc[I](a.build, int(a.windowRows)), alloc[byte](a.build, a.grain()*a.Manifest.Width)
	var lcp *sparseLCP[I]
	first := meter
	if a.LCP {
		lcp, first = newSparseLCP(a), meter.Part(0, 0.4)
	}
	a.eachWindow(first, func(positions []I) {
		if a.put(a.Files.SA, positions); a.LCP {
			lcp.sample(positions)
		}
		if a.DA {
			a.each(len(positions), a.grain(), func(lo, hi int) {
				for i := lo; i < hi; i++ {
					positions[i] = I(a.records.Find(positions[i]))
				}
			})
			a.put(a.Files.DA, positions)
		}
	})
	if a.LCP {
		lcp.measure()
		a.eachWindow(meter.Part(0.4, 1), func(positions []I) { a.put(a.Files.LCP, lcp.replace(positions)) })
	}
}

// writeStarts writes the row of each circular record's first position.
func (a *arrays[I]) writeStarts() {
	starts := alloc[int64](a.build, len(a.ends))
	defer extmem.Free(a.Budget, starts)
	a.run(func(rows []int64, legs []leg) {
		for i, l := range legs {
			if w := &a.words[l.word]; l.left+w.shift == w.period {
				starts[a.records.Find(I(w.start))] = rows[i]
			}
		}
	})
	_, err := a.Files.Starts.Write(extmem.Cast[byte](starts))
	workers.Check(err)
}

// eachWindow shows visit the suffix array in order. visit may overwrite it.
func (a *arrays[I]) eachWindow(meter workers.Meter, visit func(positions []I)) {
	m := a.Manifest
	// The array leaves out the rows of padding, and that of the terminator of the kind bwt.
	records, pads, left := m.Records, a.pads, int64(bitset.Bit(m.Kind == store.BWT))
	repeats := slices.ContainsFunc(a.words, func(w word) bool { return w.copies > 1 })
	for lo := int64(0); lo < m.Rows; lo += a.windowRows {
		window := a.window[:min(a.windowRows, m.Rows-lo)]
		a.run(func(rows []int64, legs []leg) {
			var places, lanesIn [lanes]int64
			n := 0
			for i, row := range rows {
				place := row - pads&^((row-records)>>63) - left - lo
				places[n], lanesIn[n] = place, int64(i)
				n += bitset.Bit(uint64(place) < uint64(len(window)) || repeats)
			}
			for i, place := range places[:n] {
				l := legs[lanesIn[i]]
				w := a.word(l.word)
				for at, nth := w.at(l.left), max(0, -place); nth < min(w.copies, int64(len(window))-place); nth++ {
					window[place+nth] = I(at + nth*w.period)
				}
			}
		})
		visit(window)
		meter.Report(lo+int64(len(window)), m.Rows)
	}
}

func (a *arrays[I]) put(file io.Writer, values []I) {
	for lo := 0; file != nil && lo < len(values); lo += a.grain() {
		_, err := file.Write(store.EncodeEntries(a.encoded, values[lo:min(len(values), lo+a.grain())], a.Manifest.Width))
		workers.Check(err)
	}
}
