package compact

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
)

// randomWord has few ones, many, or about half.
func randomWord(random *rand.Rand) uint64 {
	a, b := random.Uint64(), random.Uint64()&random.Uint64()
	return []uint64{a, a, a & b, a | ^b, 0, ^uint64(0)}[random.IntN(6)]
}

func randomGroup(random *rand.Rand) group {
	return group{randomWord(random), randomWord(random), randomWord(random)}
}

func TestAdvanceIsLF(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	b := &build{Job: Job{Threads: 2, Budget: extmem.NewBudget(64 << 20)}, ctx: context.Background()}
	defer b.Budget.Close()
	for _, size := range []int64{1, 63, 64, 127, 128, 129, 1<<pageShift - 1, 1 << pageShift, 2<<pageShift + 77} {
		for _, used := range []uint64{1, 2, degree} { // with one digit, the counts of a page are at their greatest
			c, text := b.newColumn(size), make([]uint16, size)
			for i := range text {
				text[i] = uint16(degree - 1 - random.Uint64N(used))
			}
			for at := int64(0); at < size; at += 64 {
				c.group(at>>6).set(text[at:min(size, at+64)], 0)
			}
			b.count(c)
			// want has, for each digit and row, the rows with a smaller digit or with this one above it.
			var want [degree][]int64
			var total int64
			for digit := range want {
				for _, own := range text {
					if want[digit] = append(want[digit], total); int(own) == digit {
						total++
					}
				}
				want[digit] = append(want[digit], total)
			}
			for round := range 20 {
				checkAdvance(t, random, c, text, &want, round%2 == 0)
			}
			b.freeColumn(c)
		}
	}
}

func checkAdvance(t *testing.T, random *rand.Rand, c *column, text []uint16, steps *[degree][]int64, read bool) {
	t.Helper()
	last, n := c.rows, random.IntN(lanes+1)
	if read {
		last--
	}
	rows, want, given, wantDigits := make([]int64, n), make([]int64, n), make([]uint8, n), make([]uint8, n)
	for i := range rows {
		rows[i], given[i] = min(last, random.Int64N(c.rows+c.rows/8+1)), uint8(random.IntN(degree))
		if wantDigits[i] = given[i]; read {
			wantDigits[i] = uint8(text[rows[i]])
		}
		want[i] = steps[wantDigits[i]][rows[i]]
	}
	for name, kernel := range map[string]func(c, next *column, rows []int64, digits []uint8, read bool){"chosen": advance, "plain": advancePlain} {
		got, digits := slices.Clone(rows), slices.Clone(given)
		if kernel(c, c, got, digits, read); !slices.Equal(got, want) || !slices.Equal(digits, wantDigits) {
			t.Fatalf("the %s kernel took %v of %d rows\nto %v by %v,\nnot %v by %v", name, rows, c.rows, got, digits, want, wantDigits)
		}
	}
}

func TestBlendAndDealEqualTheirTwins(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 5000 {
		ones, zeros, mask := randomGroup(random), randomGroup(random), randomWord(random)
		got, want := randomGroup(random), randomGroup(random)
		blend(&got, &ones, &zeros, mask)
		if blendPlain(&want, &ones, &zeros, mask); got != want {
			t.Fatalf("blending %x and %x by %x: got %x, want %x", ones, zeros, mask, got, want)
		}
		var dealt, plain [2][degree]uint64
		deal(&dealt[0], &dealt[1], &ones, mask)
		if dealPlain(&plain[0], &plain[1], &ones, mask); dealt != plain {
			t.Fatalf("dealing %x by %x: got %x, want %x", mask, ones, dealt, plain)
		}
	}
}
