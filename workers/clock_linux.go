package workers

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// getTime does not tell Go's scheduler of the call, which never blocks. With more workers than
// cores the scheduler would take the core away meanwhile, and its monitor would then poll every
// 20 µs: serial time that the measuring itself had caused.
func getTime(clock int32, t *unix.Timespec) error {
	if _, _, errno := unix.RawSyscall(unix.SYS_CLOCK_GETTIME, uintptr(clock), uintptr(unsafe.Pointer(t)), 0); errno != 0 {
		return errno
	}
	return nil
}
