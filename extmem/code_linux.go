package extmem

import (
	"fmt"
	"os"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// releaseCode gives back the resident pages of the program's own file. Starting a process maps
// most of them, and a job needs few. They come back from the page cache when they are used.
func releaseCode() {
	for _, r := range codeRegions() {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, r.start, r.end-r.start, unix.MADV_DONTNEED) // only advice
	}
}

type region struct{ start, end uintptr }

var codeRegions = sync.OnceValue(func() []region {
	program, err := os.Executable()
	if err != nil {
		return nil
	}
	maps, _ := os.ReadFile("/proc/self/smaps") // without it, nothing is released
	regions := unchangedRegions(string(maps), program)
	for _, r := range regions {
		r.stripe()
	}
	return regions
})

// stripe cuts a region into small mappings, by advice that differs between neighbours. Linux maps
// all of a large folio at its first fault, up to 2 MiB, but only if it lies within one mapping.
func (r region) stripe() {
	const width = 128 << 10
	for at := r.start; at < r.end; at += 2 * width {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, at, min(width, r.end-at), unix.MADV_NOHUGEPAGE) // only advice
	}
}

// unchangedRegions finds the read-only mappings of a file in which no page differs from the file.
func unchangedRegions(smaps, path string) (found []region) {
	var r region
	for line := range strings.Lines(smaps) {
		switch fields := strings.Fields(line); {
		case len(fields) >= 5 && !strings.HasSuffix(fields[0], ":"):
			r = region{}
			if strings.HasSuffix(line, " "+path+"\n") && !strings.Contains(fields[1], "w") {
				_, _ = fmt.Sscanf(fields[0], "%x-%x", &r.start, &r.end) // leaves end 0 if it fails
			}
		case len(fields) == 3 && fields[0] == "Anonymous:" && fields[1] == "0" && r.end != 0:
			found = append(found, r)
		}
	}
	return found
}
