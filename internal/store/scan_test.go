package store_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

func TestAScanSeesAndChecksEveryByte(t *testing.T) {
	for _, size := range []int{0, 1, 40, 41, 30_001} {
		data := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data)
		var info store.FileInfo
		info.Append(data)
		b := &store.Build{Dir: t.TempDir(), Manifest: store.Manifest{Files: map[string]store.FileInfo{store.SAFile: info}}}
		if err := os.WriteFile(b.Path(store.SAFile), data, 0o666); err != nil {
			t.Fatal(err)
		}
		for _, threads := range []int{1, 16, 64} {
			seen := make([]byte, size)
			scan := store.Scan{Threads: threads, Budget: extmem.NewBudget(1 << 30), Piece: 40}
			scan.Visit = func(_ int, piece []byte, offset int64) error {
				copy(seen[offset:], piece)
				return nil
			}
			b.Files[store.SAFile] = info
			if err := scan.Check(t.Context(), b, store.SAFile); err != nil || !bytes.Equal(seen, data) {
				t.Errorf("%d workers do not see %d bytes: %v", threads, size, err)
			}
			b.Files[store.SAFile] = store.FileInfo{Size: info.Size, CRC32C: ^info.CRC32C}
			if err := scan.Check(t.Context(), b, store.SAFile); err == nil || !strings.Contains(err.Error(), "damaged") {
				t.Errorf("a wrong checksum gives %v", err)
			}
		}
	}
}
