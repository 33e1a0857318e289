//go:build !noasm

package shuffle

// scatter is scatterInGo, and asks for the memory that each bin will fill next. The processor
// cannot guess that for hundreds of bins.
//
//go:noescape
func scatter(cursors []cursor, first int, b *Batch, listed []uint16) int

// follow is followInGo, and likewise asks for each bin's next answers. out must be as long as steps.
//
//go:noescape
func follow(heads []head, steps []uint16, out []uint64) int
