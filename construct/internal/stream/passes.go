package stream

// Each pass over the top level of bytes is a step of its own, since together they are a third of a job.

import "github.com/bwtforge/bwtforge/extmem"

// halfway is what the upward pass leaves for the downward one.
type halfway struct {
	Turns        []*extmem.Tape // of each bucket
	Turned, Cuts *extmem.Tape
	Files        map[string]unfinished
}

// onByteInducer runs a pass beside the writing of its rows, and beside any other parts.
func onByteInducer[P position](s *sorter, g stage, files *rowOutput, parts func(b *byteInducer[P]) (pass func(), others []func())) {
	counts := alloc[[buckets]int64](s, 2*buckets)
	defer extmem.Free(s.Budget, counts)
	b := &byteInducer[P]{turned: counts[:buckets], pushed: counts[buckets:], rows: newRowWriter[P](files, g)}
	defer b.rows.free()
	b.queues[buckets].Block = make([]byteElement[P], 1)
	b.open(g.drive)
	pass, others := parts(b)
	g.together(append(others, b.rows.drain, func() {
		pass()
		b.rows.close()
	})...)
}

func induceBytesUpward[P position](s *sorter, l *level) *halfway {
	files, h := s.newRowOutput(l, s.create), &halfway{}
	s.run(s.meterOf(0).induce.Part(0, 0.55), stageName(0, "induce L"), buckets+len(s.Answers.Parts)+5, func(g stage) {
		d, samples := g.drive, newFeed[byteElement[P]](s, g)
		defer samples.free()
		supply := func() {
			cuts := extmem.NewWriter[byteElement[P]](d)
			samples.supply(d, s.Answers, func(batch []byteElement[P]) []byteElement[P] { return siftBytes(batch, cuts) })
			h.Cuts = cuts.Close()
		}
		onByteInducer(s, g, files, func(b *byteInducer[P]) (func(), []func()) {
			return func() {
				b.more = samples.next
				h.Turns = b.upward(l, files.terminators)
				b.more() // lets the supplier pass over any cuts that are left
				b.placeSingles(d, l)
				h.Turned = writeChanges(d, b.turned)
			}, []func(){supply}
		})
	})
	h.Files = files.pause()
	return h
}

func induceBytesDownward[P position](s *sorter, l *level) {
	h := s.Halfway
	files := s.newRowOutput(l, func(name string) *output { return s.reopen(name, h.Files[name].Info) })
	s.run(s.meterOf(0).induce.Part(0.55, 1), stageName(0, "induce S"), buckets+4, func(g stage) {
		onByteInducer(s, g, files, func(b *byteInducer[P]) (func(), []func()) {
			return func() {
				readChanges(g.drive, h.Turned, b.turned)
				b.more = reversed[byteElement[P]](g.drive, h.Cuts)
				b.downward(g.drive, h.Turns)
			}, nil
		})
	})
	files.finish()
}

// A change says that after one bucket's turn, the queue of another had grown to a length.
type change struct{ from, to, length int64 }

func writeChanges(d *extmem.Drive, lengths [][buckets]int64) *extmem.Tape {
	w := extmem.NewWriter[change](d)
	for from := 1; from < buckets; from++ {
		for to, length := range lengths[from][:from] {
			if length != lengths[from-1][to] {
				w.Put(change{int64(from), int64(to), length})
			}
		}
	}
	return w.Close()
}

func readChanges(d *extmem.Drive, tape *extmem.Tape, lengths [][buckets]int64) {
	for block := range extmem.NewReader[change](d, tape, extmem.Keep).Blocks() {
		for _, c := range block {
			lengths[c.from][c.to] = c.length
		}
	}
	for from := 1; from < buckets; from++ {
		for to := range from {
			lengths[from][to] = max(lengths[from][to], lengths[from-1][to])
		}
	}
}
