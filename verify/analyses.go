package verify

import (
	"context"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/verify/internal/oracle"
)

// MaxAnalysed is the most symbols and records that Analyses takes, in all sources together.
const MaxAnalysed = oracle.MaxAnalysed

// ErrDisagrees reports a result that is not what its definition gives.
var ErrDisagrees = oracle.ErrDisagrees

// Analyses runs each analysis that is one walk of the package analyze on small sources, and compares each result
// with its definition in the package naive. Repeats and matches are those of at least minLength
// symbols, which is also the k of the k-mer kernel. Matches need a second source. It returns what it compared.
func Analyses(ctx context.Context, sources []string, minLength int64, o analyze.Options) (compared []string, err error) {
	return oracle.CompareAnalyses(ctx, oracle.Analyses, sources, minLength, o)
}
