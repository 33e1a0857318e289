package construct

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bwtforge/bwtforge/internal/naivebuild"
	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/internal/testenv"
)

// mirrored returns the spec of the reversed records, without arrays.
func mirrored(s naivebuild.Spec) naivebuild.Spec {
	s.Texts, s.Arrays = slices.Clone(s.Texts), nil
	for i := range s.Texts {
		s.Texts[i] = slices.Clone(s.Texts[i])
		slices.Reverse(s.Texts[i])
	}
	return s
}

// savePair saves the naive build of a spec at dir/forward, and returns that of its mirror too.
func savePair(s naivebuild.Spec, dir string) (path string, forward, backward *naivebuild.Build, err error) {
	path = filepath.Join(dir, "forward")
	forward, err = s.Make(dir)
	if err == nil {
		backward, err = mirrored(s).Make(dir)
	}
	if err == nil {
		err = errors.Join(os.RemoveAll(path), forward.Save(path))
	}
	return path, forward, backward, err
}

func TestReverseEqualsTheBuildOfTheReversedInput(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(r *rapid.T) {
		spec := naivebuild.Draw(r)
		switch spec.Kind {
		case KindBBWT:
			spec.Kind = KindBWT
		case KindEBWT:
			spec.Kind = KindMulti
		}
		for i := 0; spec.Kind == KindMulti && i < len(spec.Texts); i++ {
			spec.Texts[i] = slices.DeleteFunc(spec.Texts[i], func(symbol uint32) bool { return symbol == spec.Terminator })
		}
		path, _, want, err := savePair(spec, dir)
		if err != nil {
			r.Fatal(err)
		}
		o := ReverseOptions{Force: true, NoSync: true}
		o.Memory, o.Threads = 64<<20, rapid.SampledFrom([]int{1, 2, 64}).Draw(r, "threads")
		var alone bytes.Buffer
		info, err := ReverseTo(t.Context(), path, &alone, o)
		if err != nil || !bytes.Equal(alone.Bytes(), want.Data[store.BWTFile]) || info.Primary != want.Primary {
			r.Fatalf("got %v, %+v, %v; want %v", alone.Bytes(), info, err, want.Data[store.BWTFile])
		}
		out := filepath.Join(dir, rapid.SampledFrom([]string{"out", "forward"}).Draw(r, "output"))
		if _, err = Reverse(t.Context(), path, out, o); err == nil {
			err = differences(out, want)
		}
		if err != nil {
			r.Fatalf("%s of %v: %s", spec.Kind, spec.Texts, testenv.Explain(err))
		}
	})
}

func TestReverseInPlaceLosesNothing(t *testing.T) {
	dir := t.TempDir()
	for call, struck := int64(1), true; struck; call++ {
		path, forward, backward, err := savePair(sampleSpec(KindMulti), dir)
		if err != nil {
			t.Fatal(err)
		}
		faulty, o := &testenv.FaultyFS{Fault: testenv.IOError, FailAt: call}, ReverseOptions{Force: true}
		o.FS = faulty
		_, err = Reverse(t.Context(), path, path, o)
		checkOutcome(t, path, err, forward, backward)
		checkLeftovers(t, dir, err)
		if struck = faulty.Struck(); !struck && (err != nil || call < 5) {
			t.Fatalf("%d calls, and without a fault: %v", call, err)
		}
	}
}

func TestReverseRefuses(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		ctx           context.Context
		kind          Kind
		damaged, want string
	}{
		{t.Context(), KindBBWT, "", "only bwt and multi"},
		{t.Context(), KindEBWT, "", "only bwt and multi"},
		{t.Context(), KindBWT, store.BWTFile, "damaged"},
		{t.Context(), KindMulti, store.NamesFile, "damaged"},
		{cancelled, KindBWT, "", "canceled"},
	} {
		dir := t.TempDir()
		path, forward, _, err := savePair(sampleSpec(c.kind), dir)
		if data := forward.Data[c.damaged]; err == nil && data != nil {
			data[1]++
			err = os.WriteFile(filepath.Join(path, c.damaged), data, 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
		out := filepath.Join(dir, "out")
		_, err = Reverse(c.ctx, path, out, ReverseOptions{})
		if _, absent := os.Stat(out); err == nil || !strings.Contains(err.Error(), c.want) || absent == nil {
			t.Errorf("%+v: got %v, and at the output %v", c, err, absent)
		}
		checkLeftovers(t, dir, err)
		if _, err := ReverseTo(c.ctx, path, io.Discard, ReverseOptions{}); err == nil && c.damaged != store.NamesFile {
			t.Errorf("%+v: ReverseTo went through", c)
		}
	}
}
