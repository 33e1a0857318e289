package extmem

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// directFlag opens a file whose I/O bypasses the page cache.
const directFlag = unix.O_DIRECT

func adviseHugePages(region []byte) {
	_ = unix.Madvise(region, unix.MADV_HUGEPAGE) // only advice
}

func adviseReading(file uintptr, offset, size int64) {
	_ = unix.Fadvise(int(file), offset, size, unix.FADV_WILLNEED) // only advice
}

func preallocate(file *os.File, size int64) {
	_ = unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, size) // if space is short, a write will say so
}

func exchange(a, b string) error {
	err := unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EINVAL), errors.Is(err, unix.ENOSYS): // as on NFS
		return errors.ErrUnsupported
	}
	return &os.LinkError{Op: "exchange", Old: a, New: b, Err: err}
}

// PeakResident returns the largest resident size that this process has had, or 0 if unknown.
func PeakResident() int64 {
	// Unlike getrusage, this does not inherit the peak of the process that started this one.
	return fieldOf("/proc/self/status", "VmHWM:") << 10
}

func freeMemory() int64 {
	return freeMemoryUnder("/")
}
