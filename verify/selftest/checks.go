package selftest

import (
	"github.com/bwtforge/bwtforge/construct"
	"github.com/bwtforge/bwtforge/construct/shape"
	"github.com/bwtforge/bwtforge/index"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
)

// A check is one comparison with a definition.
type check struct {
	name string
	// most and longest bound the symbols of an input and of a record, so that the definition takes no more than a second.
	most, longest int
	linear        bool
	run           func(*trial)
}

// A subject is a kind of build, as the names of checks have it.
type subject struct {
	name   string
	kind   construct.Kind
	linear bool
}

var subjects = []subject{
	{"bwt", construct.KindBWT, false}, {"bbwt", construct.KindBBWT, false}, {"multi", construct.KindMulti, false}, {"ebwt", construct.KindEBWT, false},
	{"epbwt/circular", shape.KindEPBWT, false}, {"epbwt/linear", shape.KindEPBWT, true},
	{"cbwt/circular", shape.KindCBWT, false}, {"cbwt/linear", shape.KindCBWT, true},
}

// checks returns them all, those first on which the later ones depend.
func checks() (all []check) {
	for _, group := range []func(subject) []check{buildChecks, inversionChecks, updateChecks, indexChecks} {
		for _, s := range subjects {
			all = append(all, group(s)...)
		}
	}
	for _, name := range oracle.Analyses {
		all = append(all, check{name: "analysis/" + name, most: 400, longest: 200, run: func(t *trial) { t.checkAnalysis(name) }})
	}
	return append(all,
		check{name: "analysis/ms", most: mediumInput, longest: mediumInput, run: (*trial).checkMatchingStatistics},
		check{name: "analysis/ds", most: 600, longest: 300, run: (*trial).checkDistinguishingStatistics})
}

func (s subject) check(before, after string, run func(*trial, construct.Kind)) check {
	c := check{name: before + s.name + after, most: largeInput, longest: largeInput, linear: s.linear, run: func(t *trial) { run(t, s.kind) }}
	if s.kind.ByShape() {
		c.most, c.longest = 10_000, 64
	}
	return c
}

func buildChecks(s subject) (all []check) {
	methods := []construct.Method{construct.MethodMemory, construct.MethodStream, construct.MethodCompact}
	if s.kind.ByShape() {
		methods = []construct.Method{construct.MethodMemory, construct.MethodCompact}
	}
	for _, method := range methods {
		all = append(all, s.check("build/", "/"+string(method), func(t *trial, kind construct.Kind) { t.checkBuild(kind, method) }))
	}
	if s.kind == construct.KindMulti || s.kind == construct.KindEBWT {
		all = append(all, s.check("build/", "/shards", (*trial).checkShards))
	}
	return all
}

func inversionChecks(s subject) (all []check) {
	if s.kind != shape.KindCBWT {
		all = append(all, s.check("invert/", "", (*trial).checkInversion))
	}
	if s.kind.Terminated() {
		all = append(all, s.check("reverse/", "", (*trial).checkReverse))
	}
	return all
}

func updateChecks(s subject) []check {
	if isText(s.kind) {
		return nil
	}
	return []check{s.check("merge/", "", (*trial).checkMerge), s.check("add/", "", (*trial).checkAdd), s.check("remove/", "", (*trial).checkRemove)}
}

func indexChecks(s subject) (all []check) {
	add := func(name string, of index.Type, most int) {
		c := s.check("index/", "/"+name, func(t *trial, kind construct.Kind) { t.checkIndex(kind, of) })
		c.most = min(c.most, most)
		all = append(all, c)
	}
	switch {
	case s.kind.ByShape():
		add("shape", index.FM, mediumInput)
		return all
	case s.kind == construct.KindBBWT:
		add("bijective", index.FM, largeInput)
	default:
		add("fm", index.FM, largeInput)
	}
	add("r", index.R, largeInput/4)
	if s.kind.Terminated() {
		add("bidirectional", index.Bidirectional, 20_000)
		add("cst", index.CST, 20_000)
	}
	return all
}
