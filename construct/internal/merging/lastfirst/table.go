// Package lastfirst gives the last-to-first mapping of a build, from a rank structure in memory
// or, where that does not fit, from the file bwt and sampled counts.
//
// Symbols are given as their codes in the build's store.Order, so two builds agree on them.
package lastfirst

// Lanes is the most steps that a Stepper takes in one call.
const Lanes = 128

// A Table is the mapping of one build.
type Table interface {
	// Stepper returns a stepper for one goroutine.
	Stepper() Stepper
	// Batches reports whether steps are cheaper when many are taken at once.
	Batches() bool
	// Close gives the table's memory back.
	Close()
}

// A Stepper takes many independent steps at once. It aborts the worker if a read fails.
type Stepper interface {
	// Back replaces each row by that of the rotation that starts one symbol earlier,
	// and stores that symbol in codes.
	Back(rows []int64, codes []uint32)
	// Extend replaces each bound, the number of rows below some string, by the number of rows
	// below that string with its code in front. The code need not occur in the build.
	Extend(bounds []int64, codes []uint32)
}
