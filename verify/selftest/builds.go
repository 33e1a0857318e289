package selftest

import (
	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/construct/shard"
	"github.com/bwtforge/bwtforge/index/invert"
	"github.com/bwtforge/bwtforge/verify"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
	"github.com/bwtforge/bwtforge/workers"
)

// write returns the input files of a model.
func (t *trial) write(m oracle.Model, name string) []string { return m.Write(t.path(name + ".input")) }

// build makes the build that a later step is tested on, in the plainest way, and returns its directory.
func (t *trial) build(m oracle.Model, name string) string {
	if inputs := t.write(m, name); m.Kind.ByShape() {
		t.buildShapes(m, inputs, name, construct.MethodMemory)
	} else {
		o := m.Options()
		o.Resources = t.resources()
		workers.Must(construct.Build(t.ctx, inputs, t.path(name), o))
	}
	return t.path(name)
}

func (t *trial) buildShapes(m oracle.Model, inputs []string, name string, method construct.Method) {
	o := m.ShapeOptions()
	o.Resources, o.Method = t.resources(), method
	workers.Must(shape.Build(t.ctx, inputs, t.path(name), o))
}

// compare holds a build against naive sorting. One that passes must pass verify too, which checks its
// checksums, and with inputs its names.
func (t *trial) compare(m oracle.Model, dir string, inputs []string) {
	m.CompareBuild(t.ctx, dir, t.resources())
	workers.Must(verify.Build(t.ctx, dir, inputs, verify.Options{Resources: t.resources()}))
}

func (t *trial) checkBuild(kind construct.Kind, method construct.Method) {
	m := t.spell(kind, 1, false)[0]
	inputs := t.write(m, "build")
	if kind.ByShape() {
		t.buildShapes(m, inputs, "build", method)
	} else {
		o := m.Options()
		o.Resources, o.Method = t.resources(), method
		if t.large && method == construct.MethodStream {
			o.Memory = pick[int64](t, "MiB to stream in", 48, 32, 32) << 20
		}
		miniaturize(t, &o)
		workers.Must(construct.Build(t.ctx, inputs, t.path("build"), o))
	}
	t.compare(m, t.path("build"), inputs)
}

func (t *trial) checkShards(kind construct.Kind) {
	m := t.spell(kind, 1, false)[0]
	o, inputs := shard.Options{Options: m.Options(), Shards: pick(t, "shards", 2, 2, 3, 4, 7)}, t.write(m, "build")
	o.Resources, o.Method = t.resources(), pick(t, "method", construct.MethodAuto, construct.MethodAuto, construct.MethodStream)
	workers.Must(shard.Build(t.ctx, inputs, t.path("build"), o))
	t.compare(m, t.path("build"), inputs)
}

func (t *trial) checkReverse(kind construct.Kind) {
	m := t.spell(kind, 1, false)[0]
	workers.Must(construct.Reverse(t.ctx, t.build(m, "build"), t.path("reversed"), construct.ReverseOptions{Resources: t.resources(), NoSync: true}))
	t.compareUpdated(m.Reversed(), t.path("reversed"))
}

func (t *trial) checkInversion(kind construct.Kind) {
	m, o := t.spell(kind, 1, false)[0], invert.Options{Resources: t.resources()}
	if !kind.ByShape() {
		miniaturize(t, &o)
	}
	m.CompareInverse(t.ctx, t.build(m, "build"), o)
}
