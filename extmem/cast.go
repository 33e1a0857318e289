package extmem

import "unsafe"

// SizeOf returns the size of a T in bytes.
func SizeOf[T comparable]() int {
	var value T
	return int(unsafe.Sizeof(value))
}

// Cast views the memory of one slice as a slice of another type, in the machine's byte order.
// Neither type may hold pointers, and values must be aligned for To. A remainder is left out.
func Cast[To, From comparable](values []From) []To {
	n := len(values) * SizeOf[From]() / SizeOf[To]()
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(values))), n)
}

func firstByte[T comparable](values []T) *byte {
	return (*byte)(unsafe.Pointer(unsafe.SliceData(values)))
}

// Aligned returns the part of buffer that starts at a multiple of alignment, a power of two.
func Aligned(buffer []byte, alignment int) []byte {
	skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(buffer)))) & (alignment - 1)
	return buffer[min(skip, len(buffer)):]
}
