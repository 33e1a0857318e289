package store

import "encoding/binary"

// Entry is a type that holds entries of the arrays sa, lcp and da.
type Entry interface {
	int32 | int64 | uint8 | uint16 | uint32 | uint64
}

// EncodeEntries writes values to the start of buffer as little-endian integers of the given
// width, and returns that part.
func EncodeEntries[E Entry](buffer []byte, values []E, width int) []byte {
	buffer = buffer[:len(values)*width]
	i := 0
	for ; i*width+8 <= len(buffer); i++ {
		binary.LittleEndian.PutUint64(buffer[i*width:], uint64(values[i]))
	}
	for ; i < len(values); i++ {
		var word [8]byte
		binary.LittleEndian.PutUint64(word[:], uint64(values[i]))
		copy(buffer[i*width:], word[:width])
	}
	return buffer
}

// DecodeEntries reads the entries in data to the start of values, and returns that part.
func DecodeEntries[E Entry](values []E, data []byte, width int) []E {
	values = values[:len(data)/width]
	mask := ^uint64(0) >> (64 - 8*width)
	i := 0
	for ; i*width+8 <= len(data); i++ {
		values[i] = E(binary.LittleEndian.Uint64(data[i*width:]) & mask)
	}
	for ; i < len(values); i++ {
		var word [8]byte
		copy(word[:width], data[i*width:])
		values[i] = E(binary.LittleEndian.Uint64(word[:]))
	}
	return values
}
