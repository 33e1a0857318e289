package bench

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/internal/store"
)

// printed is the name that a program's standard output has among its results.
const printed = "standard output"

// checksum returns the first 64 bits of the SHA-256 of all that r holds.
func checksum(ctx context.Context, r io.Reader) (string, error) {
	hash, buffer := sha256.New(), make([]byte, 64<<10)
	for ctx.Err() == nil {
		if n, err := io.CopyBuffer(hash, io.LimitReader(r, 16*mebibyte), buffer); err != nil || n == 0 {
			return hex.EncodeToString(hash.Sum(nil)[:8]), err
		}
	}
	return "", ctx.Err()
}

func checksumFile(ctx context.Context, path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("cannot read %s: %w", path, extmem.Cause(err))
	}
	defer file.Close()
	return checksum(ctx, file)
}

// identifyInputs gives each trial the checksum of all that it reads.
func (p *plan) identifyInputs(ctx context.Context) (err error) {
	known := map[string]string{}
	for _, t := range p.order {
		var sums []string
		for _, name := range slices.Sorted(maps.Values(trialKey{t.program, t.Corpus}.inputs())) {
			if known[name] == "" {
				if known[name], err = checksumFile(ctx, p.options.path(name)); err != nil {
					return err
				}
			}
			sums = append(sums, known[name])
		}
		t.InputChecksum = strings.Join(sums, "+")
	}
	return nil
}

// checksums returns those of a finished call's results: what it printed, and each file of its output.
// It reads the files themselves, and so does not trust a manifest.
func (c *call) checksums(ctx context.Context) (map[string]string, error) {
	sums := map[string]string{}
	err := filepath.WalkDir(c.output(), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			name, _ := filepath.Rel(c.output(), path) // the one lies under the other
			sums[filepath.ToSlash(name)], err = checksumFile(ctx, path)
		}
		return ignore(err, fs.ErrNotExist)
	})
	// Where records are named by their paths, the names depend on where the input lies.
	var manifest store.Manifest
	if data, _ := os.ReadFile(filepath.Join(c.output(), store.ManifestFile)); err == nil && json.Unmarshal(data, &manifest) == nil {
		if format := manifest.Input.Format; format == "go" || format == "files" {
			delete(sums, store.NamesFile)
			delete(sums, store.RecordsFile)
		}
		manifest.Files = nil
		sums[store.ManifestFile], err = checksum(ctx, strings.NewReader(fmt.Sprint(manifest.Kind, manifest.Length, manifest.Alphabet,
			manifest.Records, manifest.Rows, manifest.Runs, manifest.Primary, manifest.LyndonFactors, manifest.DistinctLyndonFactors)))
	}
	var unread error
	sums[printed], unread = checksumFile(ctx, filepath.Join(c.dir, "stdout"))
	return sums, errors.Join(err, unread)
}

// differing names the results that are not the same in two runs, or that only one has.
func differing(a, b map[string]string) string {
	var names []string
	for _, name := range slices.Concat(slices.Collect(maps.Keys(a)), slices.Collect(maps.Keys(b))) {
		if a[name] != b[name] {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), ", ")
}

// enterOutput records a run's results. They must be those of every other run of that command on
// that corpus, whatever its threads and budget.
func (r *runner) enterOutput(t *Trial, sums map[string]string) error {
	key := [2]string{t.Command, t.Corpus}
	if first := r.firsts[key]; first == nil {
		r.firsts[key] = t
	} else if names := differing(first.Outputs, sums); names != "" {
		return fmt.Errorf("the result differs from that of an earlier run of %s, in %s", first.Program, names)
	}
	t.Outputs = sums
	return nil
}
