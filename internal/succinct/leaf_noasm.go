//go:build !amd64 || noasm

package succinct

// guessLeaf leaves all to searchLeaf.
func (p *Parens) guessLeaf(int64) (place, depth int64, word uint64) { return 0, 0, 0 }
