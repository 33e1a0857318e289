package succinct

import (
	"math"
	"math/bits"
)

// The dip of some parentheses is how far the excess falls below that at their start. Dips and
// floors cover both ends of their stretch, so they serve searches in either direction.

// The high side sees every parenthesis turned round, and so the excess negated.
const lowSide, highSide = 0, 1

const unbalanced = "the parentheses of a tree do not balance"

var byteSteps = func() (table [256]struct {
	dip, rise int8
	falls     [8]uint8 // after how many bits the excess has first fallen by 1, 2, …
}) {
	for value := range table {
		t := &table[value]
		for bit := range 8 {
			if t.rise += int8(value>>bit&1)*2 - 1; -t.rise > t.dip {
				t.falls[t.dip] = uint8(bit + 1)
				t.dip++
			}
		}
	}
	return table
}()

func riseOf(word uint64) int64 { return 2*int64(bits.OnesCount64(word)) - 64 }

// dipOf returns the dip of the lowest n bits.
func dipOf(word uint64, n int64) (dip int64) {
	word |= ^uint64(0) << uint64(n)
	for rise := int64(0); n > 0; n, word = n-8, word>>8 {
		t := &byteSteps[byte(word)]
		dip, rise = max(dip, int64(t.dip)-rise), rise+int64(t.rise)
	}
	return dip
}

// fall returns after how many of the lowest n bits the excess has fallen by drop, which is
// positive; or a number above n.
func fall(word uint64, n, drop int64) int64 {
	for passed := int64(0); passed < n; passed, word = passed+8, word>>8 {
		t := &byteSteps[byte(word)]
		if drop <= int64(t.dip) {
			return passed + int64(t.falls[(drop-1)&7])
		}
		drop += int64(t.rise)
	}
	return n + 1
}

func (p *Parens) excessBefore(line uint64) int64 {
	return p.pages[line/parenPageLines].excess + int64(p.lines[line].excess)
}

// forward returns the first place after from whose excess is target, given the greater one at from.
func (p *Parens) forward(from, excess, target int64) int64 {
	line, word := split(from)
	l, used := &p.lines[line], from&63
	rest := l.bits[word] >> uint64(used)
	if steps := fall(rest, 64-used, excess-target); steps <= 64-used {
		return from + steps
	}
	drop := excess - target + riseOf(rest) + used
	word++
	for range 2 {
		for ; word < parenWords; word++ {
			if drop <= int64(l.dips[word]) {
				return int64(line*parenLineBits+word*64) + fall(l.bits[word], 64, drop)
			}
			drop += riseOf(l.bits[word])
		}
		line = p.lineAfter(line, target)
		l, word, drop = &p.lines[line], 0, p.excessBefore(line)-target
	}
	panic(unbalanced)
}

// backward returns the last place before from whose excess is target, given the greater one at from.
// Read from the top down and turned round, a word is searched as in forward.
func (p *Parens) backward(from, excess, target int64) int64 {
	line, word := split(from)
	l, used := &p.lines[line], from&63
	rest := bits.Reverse64(^l.bits[word]) >> uint64(64-used)
	if steps := fall(rest, used, excess-target); steps <= used {
		return from - steps
	}
	drop := excess - target + riseOf(rest) + 64 - used
	for range 2 {
		for word--; word < parenWords; word-- {
			atStart := drop - riseOf(l.bits[word])
			if atStart <= int64(l.dips[word]) {
				return int64(line*parenLineBits+word*64+64) - fall(bits.Reverse64(^l.bits[word]), 64, drop)
			}
			drop = atStart
		}
		line = p.lineBefore(line, target)
		l, word, drop = &p.lines[line], parenWords, p.excessBefore(line)-target
		for _, passed := range l.bits {
			drop += riseOf(passed)
		}
	}
	panic(unbalanced)
}

// lineAfter returns the first later line in which the excess falls to target.
func (p *Parens) lineAfter(line uint64, target int64) uint64 {
	page, floors := line/parenPageLines, p.floors[lowSide]
	line++
	for range 2 {
		floor := target - p.pages[page].excess
		for end := min((page+1)*parenPageLines, uint64(len(floors))); line < end; line++ {
			if int64(floors[line]) <= floor {
				return line
			}
		}
		page = p.nearestPage(page, target, 1)
		line = page * parenPageLines
	}
	panic(unbalanced)
}

// lineBefore returns the last earlier line in which the excess falls to target.
func (p *Parens) lineBefore(line uint64, target int64) uint64 {
	page, floors := line/parenPageLines, p.floors[lowSide]
	for range 2 {
		floor := target - p.pages[page].excess
		for ; line > page*parenPageLines; line-- {
			if int64(floors[line-1]) <= floor {
				return line - 1
			}
		}
		page = p.nearestPage(page, target, 0)
		line = (page + 1) * parenPageLines
	}
	panic(unbalanced)
}

// nearestPage returns the next page in which the excess falls to target: an earlier one if later
// is 0, and a later one if it is 1.
func (p *Parens) nearestPage(page uint64, target int64, later uint64) uint64 {
	heap := p.heaps[lowSide]
	first := uint64(len(heap)) / 2
	node := first + page
	for ; node&1 == later || heap[node^1] > target; node /= 2 {
		if node <= 1 {
			panic(unbalanced)
		}
	}
	if node ^= 1; node <= 1 {
		panic(unbalanced)
	}
	for node < first {
		node = 2*node + 1 - later
		node ^= uint64(target-heap[node]) >> 63
	}
	return node - first
}

// least returns the least excess on a side, at the places from one, whose excess is given, to another.
func (p *Parens) least(side int, from, excess, to int64) int64 {
	first, last := uint64(from)/parenLineBits, uint64(to)/parenLineBits
	start, end := from-int64(first)*parenLineBits, to-int64(last)*parenLineBits
	if first == last {
		return excess - p.lines[first].dip(side, start, end)
	}
	sign := int64(1 - 2*side)
	atLast := sign * p.excessBefore(last)
	return min(excess-p.lines[first].dip(side, start, parenLineBits), atLast-p.lines[last].dip(side, 0, end), p.leastOfLines(side, first+1, last))
}

// dip returns that of the bits from one offset up to another.
func (l *parenLine) dip(side int, from, to int64) (dip int64) {
	for rise := int64(0); from < to; {
		number, n := from>>6, min(to-from, 64-from&63)
		word := (l.bits[number] ^ -uint64(side)) >> (from & 63)
		if whole := int64(l.dips[number]); n == 64 && side == lowSide {
			dip = max(dip, whole-rise)
		} else if side == highSide || from&63 != 0 || whole-rise > dip {
			dip = max(dip, dipOf(word, n)-rise)
		}
		rise += riseOf(word) + from&63
		from += n
	}
	return dip
}

// leastOfLines returns the least excess on a side, in the lines from lo up to hi.
func (p *Parens) leastOfLines(side int, lo, hi uint64) int64 {
	first, last := lo/parenPageLines, hi/parenPageLines
	if first == last {
		return p.leastInPage(side, lo, hi)
	}
	least := min(p.leastInPage(side, lo, (first+1)*parenPageLines), p.leastInPage(side, last*parenPageLines, hi))
	heap := p.heaps[side]
	for a, b := uint64(len(heap))/2+first+1, uint64(len(heap))/2+last; a < b; a, b = (a+1)/2, b/2 {
		least = min(least, heap[a], heap[b-1])
	}
	return least
}

func (p *Parens) leastInPage(side int, lo, hi uint64) int64 {
	if lo >= hi {
		return math.MaxInt64
	}
	least := int64(math.MaxInt16)
	for _, floor := range p.floors[side][lo:hi] {
		least = min(least, int64(floor))
	}
	return least + int64(1-2*side)*p.pages[lo/parenPageLines].excess
}
