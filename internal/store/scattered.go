package store

import "hash/crc32"

// Place accounts for bytes at an offset of a file whose Size is set. Once each byte has been
// placed, in any order, CRC32C is that of the file.
//
// A CRC is linear: a piece adds its own, multiplied by x⁸ for each byte that follows it.
func (f *FileInfo) Place(data []byte, offset int64) {
	const x8 = 1 << (31 - 8)
	sum, power := crc32.Checksum(data, castagnoli), uint32(x8)
	for following := f.Size - offset - int64(len(data)); following > 0; following >>= 1 {
		if following&1 != 0 {
			sum = multiply(sum, power)
		}
		power = multiply(power, power)
	}
	f.CRC32C ^= sum
}

// multiply works modulo the CRC's polynomial. The top bit is the coefficient of x⁰.
func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b & -(a >> 31)
		b = b>>1 ^ crc32.Castagnoli&-(b&1)
	}
	return product
}
