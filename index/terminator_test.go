package index

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/construct"
)

// The transform starts with several terminators, which look like a run of the zero value.
func TestEmptyRecordsFirstWithTerminatorZero(t *testing.T) {
	dir, input := filepath.Join(t.TempDir(), "build"), construct.Input{Format: construct.FormatFASTA, Stdin: strings.NewReader(">a\n>b\n>c\nGAGA\n")}
	_, err := construct.Build(t.Context(), []string{"-"}, dir, construct.Options{Input: input, Terminator: new(uint32(0)), NoSync: true})
	must(t, err)
	for _, of := range types {
		must(t, Create(t.Context(), dir, Options{Type: of, NoSync: true}))
		x, err := Open(dir, OpenOptions{Type: of})
		must(t, err)
		if counts, err := x.Count(t.Context(), []byte("GA"), []byte("AG"), []byte{0}); err != nil || !slices.Equal(counts, []int64{2, 1, 0}) {
			t.Errorf("%s: got %v, %v", of, counts, err)
		}
		must(t, x.Close())
	}
}
