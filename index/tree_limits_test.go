package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index/internal/container"
	"github.com/bwtforge/bwtforge/index/internal/scan"
	"github.com/bwtforge/bwtforge/internal/store"
)

var treeTypes = []Type{CST, Bidirectional}

// openOwn opens a tree or a bidirectional index, and returns what moves about in it.
func openOwn(dir string, kind Type, o OpenOptions) (x *Index, move func() []error, err error) {
	if kind == CST {
		tree, err := OpenTree(dir, o)
		if err != nil {
			return nil, nil, err
		}
		return tree.Index, func() (errs []error) {
			for row := int64(1); row < tree.Leaves(); row += 19 {
				leaf, leafErr := tree.Leaf(row)
				parent, parentErr := leaf.Parent()
				errs = slices.Concat(errs, []error{leafErr, parentErr}, operateOn(leaf), operateOn(parent))
			}
			return errs
		}, nil
	}
	b, err := OpenBidirectional(dir, o)
	if err != nil {
		return nil, nil, err
	}
	return b.Index, func() []error {
		w, extendErr := b.Root().ExtendLeft('e')
		shorter, contractErr := w.ContractLeft()
		return slices.Concat([]error{extendErr, contractErr}, moveFrom(w), moveFrom(shorter))
	}, nil
}

// The words are changed after the checksum has passed them, as in a file that was written wrongly.
func TestAnyDamagedWordOfATreeEndsInAnAnswerOrAnError(t *testing.T) {
	for _, kind := range treeTypes {
		x, move, err := openOwn(smallBuild(t, store.Multi, Options{Type: kind, Sample: 4}), kind, OpenOptions{})
		must(t, err)
		defer x.Close()
		for at := container.HeaderSize; at < len(x.held); at += 8 {
			right := binary.LittleEndian.Uint64(x.held[at:])
			for _, word := range []uint64{0, 8, 1 << 40, ^uint64(0), right>>1 ^ 1, right} {
				binary.LittleEndian.PutUint64(x.held[at:], word)
				for _, err := range move() {
					if !errors.Is(err, ErrPrecondition) {
						checkReported(t, err)
					}
				}
			}
		}
	}
}

func TestALargeTreeIsCheckedInFull(t *testing.T) {
	dir, _ := largeBuild(t, store.Multi, 3<<18)
	for _, kind := range treeTypes {
		must(t, Create(t.Context(), dir, Options{Type: kind, Sample: 1, NoSync: true}))
		path := filepath.Join(dir, kind.fileName())
		file, err := os.ReadFile(path)
		if must(t, err); len(file) <= checkedSize {
			t.Fatalf("%d bytes are few enough for Open to check", len(file))
		}
		file[len(file)/3] ^= 1
		must(t, os.WriteFile(path, file, 0o666))
		if _, _, err := openOwn(dir, kind, OpenOptions{}); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "--type "+string(kind)) {
			t.Errorf("a flipped bit gives %v", err)
		}
	}
}

func TestTreesAreTheSameForAnyThreads(t *testing.T) {
	dir, _ := largeBuild(t, store.Multi, 1<<16)
	for _, kind := range treeTypes {
		var files [2][]byte
		for i, resources := range []extmem.Resources{{Threads: 1, Memory: extmem.MinMemory}, {Threads: 5}} {
			must(t, Create(t.Context(), dir, Options{Resources: resources, Type: kind, NoSync: true}))
			files[i], _ = os.ReadFile(filepath.Join(dir, kind.fileName()))
		}
		if len(files[0]) == 0 || !bytes.Equal(files[0], files[1]) {
			t.Errorf("the files of the type %s differ", kind)
		}
	}
}

func TestTreesAreRefusedWithTheCause(t *testing.T) {
	plain, circular, none := smallBuild(t, store.BWT, Options{}), smallBuild(t, store.EBWT, Options{}), filepath.Join(t.TempDir(), "build")
	must(t, scan.Input{Kind: store.Multi, SymbolWidth: 1}.Write(none, false))
	for _, kind := range treeTypes {
		open := func(dir string, o OpenOptions) error {
			_, _, err := openOwn(dir, kind, o)
			return err
		}
		must(t, Create(t.Context(), none, Options{Type: kind, NoSync: true}))
		for want, err := range map[string]error{
			"make one with":               open(plain, OpenOptions{}),
			"must be " + string(kind):     open(plain, OpenOptions{Type: FM}),
			"has no record":               open(none, OpenOptions{}),
			"the kind ebwt has no index":  open(circular, OpenOptions{}),
			"for the kinds bwt and multi": Create(t.Context(), circular, Options{Type: kind}),
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", kind, err, want)
			}
		}
	}
}
