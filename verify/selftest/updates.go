package selftest

import (
	"fmt"

	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/merge"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/index/invert"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
	"github.com/bwtforge/bwtforge/workers"
)

func (t *trial) mergeOptions() merge.Options {
	o := merge.Options{Resources: t.resources(), NoSync: true}
	miniaturize(t, &o)
	return o
}

func (t *trial) shapeSettings() shape.Settings {
	return shape.Settings{Resources: t.resources(), NoSync: true, Method: pick(t, "method", construct.MethodAuto, construct.MethodCompact, construct.MethodCompact)}
}

func (t *trial) checkMerge(kind construct.Kind) {
	parts, dir := t.spell(kind, pick(t, "parts", 2, 2, 3, 5), false), t.path("merged")
	var builds []string
	var all []oracle.Record
	for i, part := range parts {
		builds = append(builds, t.build(part, fmt.Sprint("part", i)))
		all = append(all, part.Records...)
	}
	if kind.ByShape() {
		workers.Must(shape.Merge(t.ctx, builds, dir, t.shapeSettings()))
	} else {
		workers.Must(merge.Merge(t.ctx, builds, dir, t.mergeOptions()))
	}
	t.compareUpdated(parts[0].With(all), dir)
}

func (t *trial) checkAdd(kind construct.Kind) {
	parts := t.spell(kind, 2, false)
	dir, inputs := t.build(parts[0], "build"), t.write(parts[1], "more")
	if kind.ByShape() {
		workers.Must(shape.Add(t.ctx, dir, inputs, t.shapeSettings()))
	} else {
		workers.Must(merge.Add(t.ctx, dir, inputs, merge.AddOptions{Options: t.mergeOptions()}))
	}
	t.compareUpdated(parts[0].With(parts[0].Records, parts[1].Records), dir)
}

func (t *trial) checkRemove(kind construct.Kind) {
	m := t.spell(kind, 1, false)[0]
	dir := t.build(m, "build")
	step, fromEnd := pick(t, "remove one record in", 1<<30, 7, 3, 2, 2, 1), t.flag("from the last on")
	var names []string
	var kept []oracle.Record
	for i, r := range m.Records {
		if fromEnd {
			i = len(m.Records) - 1 - i
		}
		if i%step == 0 {
			names = append(names, r.Name)
		} else {
			kept = append(kept, r)
		}
	}
	if kind.ByShape() {
		workers.Must(shape.Remove(t.ctx, dir, names, false, t.shapeSettings()))
	} else {
		workers.Must(merge.Remove(t.ctx, dir, names, merge.RemoveOptions{Options: t.mergeOptions()}))
	}
	t.compareUpdated(m.With(kept), dir)
}

// compareUpdated also holds the records' names and lengths against those that they should have.
func (t *trial) compareUpdated(m oracle.Model, dir string) {
	if t.compare(m, dir, nil); !m.Kind.ByShape() { // whose table has them
		m.CompareInverse(t.ctx, dir, invert.Options{Resources: t.resources()})
	}
}
