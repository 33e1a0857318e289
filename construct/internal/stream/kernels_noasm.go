//go:build noasm || !amd64

package stream

func unpackNames(symbols []byte, width int, names []byte, size int) (starts, unique uint64) {
	return unpackNamesInGo(symbols, width, names, size)
}

func compareSymbols(symbols []byte, width int) (less, equal uint64) {
	return compareSymbolsInGo(symbols, width)
}

func within(symbols []byte, width int, least, greatest uint64) uint64 {
	return withinInGo(symbols, width, least, greatest)
}

func putUsualKeys(j *keyJob, indexes []int32, offsets []uint32) int {
	return putUsualKeysInGo(j, indexes, offsets)
}

func numberKeys(d *distinctKeys, data []byte, offsets []uint32, numbers []uint16) int {
	return numberKeysInGo(d, data, offsets, numbers)
}

func placeBlock(j *placeJob, records []byte) { placeBlockInGo(j, records) }

func queueRows(q *rowQueue, phrases []phrase, rank uint64, pass *passBounds) (others uint8) {
	return queueRowsInGo(q, phrases, rank, pass)
}

func countRows(g *groups, lo, hi int) { countRowsInGo(g, lo, hi) }
