//go:build (amd64 || arm64) && !noasm

package prefetch

// request asks for the cache line of each value of the list, without waiting.
//
//go:noescape
func request(l *list)
