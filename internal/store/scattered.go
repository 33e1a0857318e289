package store

import "hash/crc32"

// Place accounts for bytes at an offset of a file whose Size is set. Once each byte has been
// placed, in any order, CRC32C is that of the file.
//
// A CRC is linear: a piece adds its own, multiplied by x⁸ for each byte that follows it.
func (f *FileInfo) Place(data []byte, offset int64) {
	f.CRC32C ^= shifted(crc32.Checksum(data, castagnoli), f.Size-offset-int64(len(data)))
}

// Concat accounts for more bytes at the end of the file, of which only the size and checksum are known.
func (f *FileInfo) Concat(next FileInfo) {
	f.Size, f.CRC32C = f.Size+next.Size, shifted(f.CRC32C, next.Size)^next.CRC32C
}

// shifted returns what a checksum adds to that of a file in which so many bytes follow.
func shifted(sum uint32, following int64) uint32 {
	const x8 = 1 << (31 - 8)
	for power := uint32(x8); following > 0; following >>= 1 {
		if following&1 != 0 {
			sum = multiply(sum, power)
		}
		power = multiply(power, power)
	}
	return sum
}

// multiply works modulo the CRC's polynomial. The top bit is the coefficient of x⁰.
func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b & -(a >> 31)
		b = b>>1 ^ crc32.Castagnoli&-(b&1)
	}
	return product
}
