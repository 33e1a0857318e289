package succinct

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/extmem"
)

func drawPager(t *rapid.T) *extmem.Pager {
	if rapid.Bool().Draw(t, "paged") {
		return extmem.NewPager(0)
	}
	return nil
}

// drawSorted returns numbers below a limit that never fall, with clusters and long gaps.
func drawSorted(t *rapid.T, maxGap int64) (values []int64, limit int64) {
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	for range rapid.IntRange(0, 5).Draw(t, "stretches") {
		gap := rapid.Int64Range(1, maxGap).Draw(t, "gap")
		for range rapid.IntRange(1, 700).Draw(t, "count") {
			limit += random.Int64N(gap)
			values = append(values, limit)
		}
	}
	return values, limit + rapid.Int64Range(min(1, int64(len(values))), 600).Draw(t, "tail")
}

// written streams values into a structure and opens it. A shorter slice must not open.
func written[V comparable](t *rapid.T, buffer Buffer, values []int64, put func(int64), end func() error, open func([]uint64, *extmem.Pager) (V, error)) V {
	for _, value := range values {
		put(value)
	}
	if err := end(); err != nil {
		t.Fatal(err)
	}
	if _, err := open(buffer[:len(buffer)-1], nil); err == nil {
		t.Fatal("a truncated structure opens")
	}
	view, err := open(buffer, drawPager(t))
	if err != nil {
		t.Fatal(err)
	}
	return view
}

func TestPackedReturnsItsIntegers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(0, 63).Draw(t, "width")
		values := rapid.SliceOfN(rapid.Int64Range(0, 1<<width-1), 0, 200).Draw(t, "values")
		buffer := make(Buffer, PackedWords(int64(len(values)), width))
		w := NewPackedWriter(buffer, int64(len(values)), width)
		p := written(t, buffer, values, w.Put, w.Close, OpenPacked)
		got := make([]int64, p.Len())
		for i := range got {
			got[i] = int64(i)
		}
		if p.GetAll(got); !slices.Equal(got, values) {
			t.Fatalf("got %v", got)
		}
	})
}

func TestBitVectorAndSparseSetEqualAScan(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ones, n := drawSorted(t, 150)
		ones = slices.Compact(ones)
		count := int64(len(ones))
		bitWords, setWords := make(Buffer, BitVectorWords(n, count)), make(Buffer, SparseSetWords(count, n))
		bitWriter, setWriter := NewBitVectorWriter(bitWords, n, count), NewSparseSetWriter(setWords, count, n)
		v := written(t, bitWords, ones, bitWriter.Set, bitWriter.Close, OpenBitVector)
		set := written(t, setWords, ones, setWriter.Put, setWriter.Close, OpenSparseSet)
		var rank int64
		var numbers, want []int64
		for i := range n {
			one, found := rank < count && ones[rank] == i, int64(-1)
			if v.Get(i) != one || v.Rank(i) != rank || one && v.Select(rank) != i || !one && v.SelectZero(i-rank) != i {
				t.Fatalf("the bit vector is wrong at %d", i)
			}
			if one {
				found, rank = rank, rank+1
			}
			numbers, want = append(numbers, i), append(want, found)
		}
		v.Prefetch(numbers)
		got := make([]int64, n)
		if set.FindAll(got, numbers); !slices.Equal(got, want) || v.Rank(n) != count {
			t.Fatal("the sparse set or the last rank is wrong")
		}
	})
}

func TestEliasFanoEqualsABinarySearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values, limit := drawSorted(t, 1<<31)
		buffer := make(Buffer, EliasFanoWords(int64(len(values)), limit))
		w := NewEliasFanoWriter(buffer, int64(len(values)), limit)
		e := written(t, buffer, values, w.Put, w.Close, OpenEliasFano)
		for i, value := range append(values, 0, limit/2, limit) {
			if i < len(values) && e.Get(int64(i)) != value {
				t.Fatalf("Get(%d) = %d, want %d", i, e.Get(int64(i)), value)
			}
			for x := value - 1; x <= value+1; x++ {
				want, _ := slices.BinarySearch(values, x)
				index, before := e.Predecessor(x - 1)
				if e.Rank(x) != int64(want) || index != int64(want-1) || want > 0 && before != values[want-1] {
					t.Fatalf("Rank(%d) = %d, want %d; its predecessor is %d", x, e.Rank(x), want, before)
				}
			}
		}
	})
}

func TestWritersRefuseWhatWasNotAnnounced(t *testing.T) {
	out := make(Buffer, 1000)
	for _, values := range [][]int64{{1}, {1, 2, 3}, {1, 8}} {
		packed, vector := NewPackedWriter(out, 2, 3), NewBitVectorWriter(out, 8, 2)
		rising, set := NewEliasFanoWriter(out, 2, 8), NewSparseSetWriter(out, 2, 8)
		for _, value := range values {
			packed.Put(value)
			vector.Set(value)
			rising.Put(value)
			set.Put(value)
		}
		if errs := []error{packed.Close(), vector.Close(), rising.Close(), set.Close()}; slices.Contains(errs, nil) {
			t.Errorf("%v for two values below 8: %v", values, errs)
		}
	}
}
