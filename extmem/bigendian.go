//go:build armbe || arm64be || m68k || mips || mips64 || mips64p32 || ppc || ppc64 || s390 || s390x || shbe || sparc || sparc64

package extmem

// The file formats are little-endian and are read through Cast, so a big-endian build
// would write wrong bytes. This stops it at compile time.
var _ = bwtforgeNeedsALittleEndianMachine
