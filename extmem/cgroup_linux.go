package extmem

import (
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A cgroupLayout names the files of one version of the memory controller.
type cgroupLayout struct {
	mount         string
	limits        []string
	usage         string
	cachedFigures []string // in memory.stat: page cache, which gives way when memory is needed
}

var (
	cgroupV1 = cgroupLayout{"sys/fs/cgroup/memory", []string{"memory.limit_in_bytes"}, "memory.usage_in_bytes",
		[]string{"total_active_file", "total_inactive_file"}}
	cgroupV2 = cgroupLayout{"sys/fs/cgroup", []string{"memory.max", "memory.high"}, "memory.current",
		[]string{"active_file", "inactive_file"}}
)

// freeMemoryUnder reads the machine's free memory from the /proc and /sys under root, and lowers
// it to what is left in the process's cgroup and in each one above it. It returns 0 if unknown.
func freeMemoryUnder(root string) int64 {
	free := fieldOf(path.Join(root, "proc/meminfo"), "MemAvailable:") << 10
	membership, _ := os.ReadFile(path.Join(root, "proc/self/cgroup")) // empty without cgroups
	for line := range strings.Lines(string(membership)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 {
			continue
		}
		layout := cgroupV2
		if slices.Contains(strings.Split(fields[1], ","), "memory") {
			layout = cgroupV1
		} else if fields[1] != "" {
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			if left := layout.left(path.Join(root, layout.mount, group)); left > 0 && (free == 0 || left < free) {
				free = left
			}
			if group == "/" {
				break
			}
		}
	}
	return free
}

// left returns what a cgroup can still take, or 0 if it has no limit.
func (l cgroupLayout) left(dir string) int64 {
	var limit int64
	for _, name := range l.limits {
		if value := fieldOf(path.Join(dir, name), ""); value > 0 && (limit == 0 || value < limit) {
			limit = value
		}
	}
	if limit == 0 {
		return 0
	}
	used := fieldOf(path.Join(dir, l.usage), "")
	for _, name := range l.cachedFigures {
		used -= fieldOf(path.Join(dir, "memory.stat"), name+" ")
	}
	return max(1, limit-max(0, used))
}

// fieldOf returns the number after prefix on the first line of a file that starts so, or else 0.
func fieldOf(file, prefix string) int64 {
	content, _ := os.ReadFile(file)
	for line := range strings.Lines(string(content)) {
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			value, _ := strconv.ParseInt(word, 10, 64)
			return value
		}
	}
	return 0
}
