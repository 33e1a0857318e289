package suffixtree

import (
	"context"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/workers"
)

// Matching statistics come from a backward search along the query, which climbs to the parent of
// its rows wherever a step would leave too few. Its course depends on the rows alone, not on the
// length of the match. So a block of the query is cut into chunks that are searched side by side:
//
//  1. search each chunk as if the query ended with it;
//  2. search it again from the rows in which the next chunk ended, until it meets its first course.
//     That takes a few steps, unless the chunk lies in a long repeat;
//  3. repeat that, from right to left, for any chunk whose neighbour has since ended elsewhere;
//  4. look up the string depths of the parents, all together, and count the other lengths up from them.
//
// No symbol is searched more than three times, and a climb shortens the match, so the time is linear.

const (
	chunkSize = 512
	// checkStep is the distance between the offsets at which two courses are compared.
	checkStep = 16
	// matchLanes is how many chunks a worker searches at a time.
	matchLanes = 128
	// extends stands for a length that is one more than the next. Any lower value is the
	// complement of a row, and stands for its LCP value plus one.
	extends = -1

	// MatchBytes bounds what a Matcher and its caller hold for each symbol of a block.
	MatchBytes = 4 + 8 + 2
	// MatchWorkerBytes bounds what a worker holds on the Go heap.
	MatchWorkerBytes = 256 << 10
)

// A Locator replaces rows by their positions. It is safe for concurrent use.
type Locator interface {
	LocateRows(ctx context.Context, rows []int64) error
}

type interval struct{ lo, hi int64 }

// A chunk remembers its latest course.
type chunk struct{ from, to interval }

// A Matcher finds the longest prefix of each suffix of a query that occurs often enough.
type Matcher struct {
	tree      *Tree
	locator   Locator
	tau       int64
	threads   int
	chunkSize int

	letters []uint32
	lengths []int64
	counts  []int64 // of the rows at each check. Courses are nested, so with equal counts they have met.
	chunks  []chunk

	rows   interval // of the match at the start of the last block
	length int64
}

// NewMatcher returns a matcher for blocks of up to so many letters, with memory from the budget.
func NewMatcher(budget *extmem.Budget, tree *Tree, locator Locator, tau int64, threads int, block int64) *Matcher {
	m := &Matcher{tree: tree, locator: locator, tau: tau, threads: threads, chunkSize: chunkSize}
	m.lengths, m.counts, m.chunks = extmem.MustAlloc[int64](budget, block), extmem.MustAlloc[int64](budget, block/checkStep+1), extmem.MustAlloc[chunk](budget, block/chunkSize+1)
	m.rows = m.root()
	return m
}

// Close gives the memory back.
func (m *Matcher) Close(budget *extmem.Budget) {
	extmem.Free(budget, m.lengths)
	extmem.Free(budget, m.counts)
	extmem.Free(budget, m.chunks)
}

func (m *Matcher) root() interval { return interval{0, m.tree.Transform.Len()} }

// Prepend returns the statistics of a block that comes before all earlier ones, valid until the next
// call. The letter 0 matches nothing, and so parts queries. Any other must occur often enough.
func (m *Matcher) Prepend(ctx context.Context, letters []uint32) []int64 {
	m.letters = letters
	chunks := m.chunks[:(len(letters)+m.chunkSize-1)/m.chunkSize]
	if len(chunks) == 0 {
		return nil
	}
	last := len(chunks) - 1
	for i := range chunks {
		chunks[i].from = m.root()
	}
	chunks[last].from = m.rows
	clear(m.counts[:len(letters)/checkStep+1])
	m.searchAll(ctx, len(chunks))
	for i := range last {
		chunks[i].from = chunks[i+1].to
	}
	m.searchAll(ctx, last)
	alone := new(searcher)
	for i := last - 1; i >= 0; i-- {
		if chunks[i].from != chunks[i+1].to {
			workers.Check(ctx.Err())
			chunks[i].from = chunks[i+1].to
			alone.search(m, i, i+1)
		}
	}
	m.rows = chunks[0].to

	lengths := m.lengths[:len(letters)]
	m.measure(ctx, lengths)
	for i := len(lengths) - 1; i >= 0; i-- {
		if m.length++; lengths[i] != extends {
			m.length = lengths[i]
		}
		lengths[i] = m.length
	}
	return lengths
}

func (m *Matcher) searchAll(ctx context.Context, chunks int) {
	workers.Check(workers.Ranges(ctx, m.threads, chunks, min(matchLanes, chunks/m.threads+1), func(_, lo, hi int) error {
		var s searcher
		s.search(m, lo, hi)
		return nil
	}))
}

// A searcher holds the searches that a worker has in flight.
type searcher struct {
	offsets        [matchLanes]int // of the letters that they take next
	before, bounds [2 * matchLanes]int64
	letters        [2 * matchLanes]uint32
	leaves         [2 * matchLanes]int64
}

// search takes each of some chunks from its rows, until it ends or meets its earlier course.
func (s *searcher) search(m *Matcher, first, end int) {
	active := end - first
	for i := range active {
		from := m.chunks[first+i].from
		s.offsets[i], s.before[2*i], s.before[2*i+1] = min(len(m.letters), (first+i+1)*m.chunkSize)-1, from.lo, from.hi
	}
	for active > 0 {
		s.step(m, active)
		kept := 0
		for i, offset := range s.offsets[:active] {
			rows, length := interval{s.bounds[2*i], s.bounds[2*i+1]}, int64(extends)
			if letter := s.letters[2*i]; letter == 0 {
				rows, length = m.root(), 0
			} else if rows.hi-rows.lo < m.tau {
				rows, length = m.climb(interval{s.before[2*i], s.before[2*i+1]}, letter)
			}
			if m.lengths[offset] = length; offset%checkStep == 0 {
				count := &m.counts[offset/checkStep]
				if *count == rows.hi-rows.lo {
					continue
				}
				if *count = rows.hi - rows.lo; offset%m.chunkSize == 0 {
					m.chunks[offset/m.chunkSize].to = rows
					continue
				}
			}
			s.offsets[kept], s.before[2*kept], s.before[2*kept+1] = offset-1, rows.lo, rows.hi
			kept++
		}
		active = kept
	}
}

// step takes a backward step of each search, and asks for the leaves of those that must climb.
func (s *searcher) step(m *Matcher, active int) {
	for i, offset := range s.offsets[:active] {
		s.letters[2*i], s.letters[2*i+1] = m.letters[offset], m.letters[offset]
	}
	if active == 1 {
		s.bounds[0], s.bounds[1] = m.tree.Transform.Step(s.letters[0], s.before[0]), m.tree.Transform.Step(s.letters[0], s.before[1])
		return
	}
	copy(s.bounds[:], s.before[:2*active])
	m.tree.Transform.StepAll(s.letters[:2*active], s.bounds[:2*active])
	failed := 0
	for i := 0; i < 2*active; i += 2 {
		s.leaves[failed], s.leaves[failed+1] = s.before[i], s.before[i+1]-1
		failed += int((s.bounds[i+1]-s.bounds[i]-m.tau)>>63) & 2
	}
	m.tree.Shape.PrefetchLeaves(s.leaves[:failed])
}

// climb extends the lowest ancestor of some rows that a letter precedes often enough.
func (m *Matcher) climb(rows interval, letter uint32) (extended interval, length int64) {
	shape, transform := m.tree.Shape, m.tree.Transform
	for v := shape.Span(rows.lo, rows.hi); v.Depth > 1; {
		v = shape.Ancestor(v, v.Depth-1)
		lo, hi := shape.LeafRange(v)
		if extended = (interval{transform.Step(letter, lo), transform.Step(letter, hi)}); extended.hi-extended.lo < m.tau {
			rows = interval{lo, hi}
		} else if lo < rows.lo {
			return extended, ^rows.lo
		} else {
			return extended, ^rows.hi
		}
	}
	return interval{transform.Start(letter), transform.Start(letter + 1)}, 1
}

// measure turns the rows among lengths into numbers.
func (m *Matcher) measure(ctx context.Context, lengths []int64) {
	const piece = 4 << 10
	rows, offsets := make([][]int64, m.threads), make([][]int, m.threads)
	workers.Check(workers.Ranges(ctx, m.threads, len(lengths), min(16*piece, len(lengths)/m.threads+1), func(worker, lo, hi int) error {
		for lo < hi {
			found, at := rows[worker][:0], offsets[worker][:0]
			for ; lo < hi && len(found) < piece; lo++ {
				if lengths[lo] < extends {
					found, at = append(found, ^lengths[lo]), append(at, lo)
				}
			}
			if err := m.locator.LocateRows(ctx, found); err != nil {
				return err
			}
			for i, position := range found {
				lengths[at[i]] = m.tree.LCPAt(position) + 1
			}
			rows[worker], offsets[worker] = found, at
		}
		return nil
	}))
}
