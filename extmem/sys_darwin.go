package extmem

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const directFlag = 0

func adviseHugePages([]byte) {}

func adviseReading(uintptr, int64, int64) {}

func preallocate(*os.File, int64) {}

func exchange(a, b string) error {
	err := unix.RenamexNp(a, b, unix.RENAME_SWAP)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.ENOTSUP):
		return errors.ErrUnsupported
	}
	return &os.LinkError{Op: "exchange", Old: a, New: b, Err: err}
}

// PeakResident returns the largest resident size that this process has had, or 0 if unknown.
func PeakResident() int64 {
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return usage.Maxrss
}

// freeMemory takes half of the machine, since macOS has no figure for what could be freed.
func freeMemory() int64 {
	total, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0
	}
	return int64(total / 2)
}
