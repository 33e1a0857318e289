package seqio

import (
	"bytes"
	"testing"
)

func TestTranslateFollowsItsTableForEveryByteInEveryPlace(t *testing.T) {
	const around = "ACgtTGcaACGTacgtGGT"
	for _, a := range []*alphabet{anyCase, upperCase, bases} {
		for at := range len(around) {
			for c := range 256 {
				src, got := []byte(around), make([]byte, len(around))
				src[at] = byte(c)
				var want []byte
				for i := 0; i < len(src) && a[src[i]] != 0; i++ {
					want = append(want, a[src[i]])
				}
				if got = got[:a.translate(got, src)]; !bytes.Equal(got, want) {
					t.Fatalf("%q: got %q, want %q", src, got, want)
				}
			}
		}
	}
}
