package prefetch

import (
	"slices"
	"testing"
	"unsafe"
)

func TestStepsCoverEveryIndexOnceAndAskBeforeUse(t *testing.T) {
	for n := range 200 {
		indexes, asked := make([]int32, n), 0
		for lo := 0; lo < n; lo += Step {
			from, to := Due(lo, n)
			if hi := Ahead([]byte{1}, indexes, lo); from != asked || to < hi || hi <= lo || hi > n {
				t.Fatalf("of %d indexes, the step [%d, %d) asks for [%d, %d) after %d", n, lo, hi, from, to, asked)
			}
			asked = to
		}
	}
}

func TestIndexesOutOfRangeDoNoHarm(t *testing.T) {
	values := []uint16{1, 2, 4, 8}
	indexes := []int64{1, -5, 3, 1 << 50, 4, 5, 0}
	l := list{
		values: unsafe.Pointer(&values[0]), size: 2, length: len(values), offset: 1,
		indexes: unsafe.Pointer(&indexes[0]), stride: 8, count: len(indexes), wide: true,
	}
	request(&l)
	At(values, []int32{-1, 1 << 30})
	Blocks(values, indexes, 7)
	Blocks[uint16](nil, nil, 0)
	halved := l
	halved.shift, halved.offset = 1, 0
	if sum := requestByLoads(&halved); sum != 1+2+4+4+1 {
		t.Fatalf("read %d by halves", sum)
	}
	if sum := requestByLoads(&l); sum != 1+4+8 || !slices.Equal(values, []uint16{1, 2, 4, 8}) {
		t.Fatalf("read %d, and left %v", sum, values)
	}
}
