package bench

import (
	"context"
	"errors"

	"github.com/bwtforge/bwtforge/bench/internal/treeops"
	"github.com/bwtforge/bwtforge/extmem"
	"github.com/bwtforge/bwtforge/index"
)

// An Operated is what the calls of one operation of a suffix tree gave, and how long they took.
type Operated = treeops.Result

// Operations returns the names that Operate takes.
func Operations() []string { return treeops.Names() }

// Operate times operations on seeded random nodes of a build's suffix tree, on the calling
// goroutine. It ends at report's first error.
func Operate(ctx context.Context, dir string, names []string, r extmem.Resources, report func(Operated) error) error {
	r, err := r.Resolve()
	if err != nil {
		return err
	}
	limit := r.Memory
	r.Memory = max(extmem.MinMemory, limit-treeops.Memory)
	tree, err := index.OpenTree(dir, index.OpenOptions{Resources: r})
	if lack, short := errors.AsType[*extmem.MemoryError](err); short {
		return &extmem.MemoryError{Job: lack.Job, Limit: limit, Needed: lack.Needed + treeops.Memory}
	} else if err != nil {
		return err
	}
	defer tree.Close()
	if needed := int64(extmem.MinMemory + treeops.Memory); limit < needed {
		return &extmem.MemoryError{Job: "this benchmark", Limit: limit, Needed: needed}
	}
	return treeops.Run(ctx, tree, names, report)
}
