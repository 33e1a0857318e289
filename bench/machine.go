package bench

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/bwtforge/bwtforge/internal/version"
)

// Machine says where the runs took place. Systems other than Linux leave the optional fields empty.
type Machine struct {
	OS        string `json:"os"`
	Arch      string `json:"arch"`
	Kernel    string `json:"kernel,omitempty"`
	CPU       string `json:"cpu,omitempty"`
	CPUs      int    `json:"cpus"`
	Memory    int64  `json:"memory,omitempty"`
	HugePages string `json:"huge_pages,omitempty"` // the mode of transparent huge pages
	Threads   int    `json:"threads"`              // given to each program
}

// Setup says what was measured, and when.
type Setup struct {
	Began time.Time `json:"began"`
	// Version is what the measured binary says of itself; Harness and Go belong to the program that timed it.
	Version string `json:"version"`
	Harness string `json:"harness"`
	Go      string `json:"go"`

	// These are as in Options.
	Dir    string            `json:"dir,omitempty"`
	Files  []string          `json:"files,omitempty"`
	Format string            `json:"input_format,omitempty"`
	Memory int64             `json:"memory,omitempty"`
	Peers  map[string]string `json:"peers,omitempty"`
}

func thisMachine(threads int) Machine {
	m := Machine{OS: runtime.GOOS, Arch: runtime.GOARCH, CPUs: runtime.NumCPU(), Threads: threads}
	m.CPU, m.Kernel = fieldOf("/proc/cpuinfo", "model name"), textOf("/proc/sys/kernel/osrelease")
	kibibytes, _ := strconv.ParseInt(strings.TrimSuffix(fieldOf("/proc/meminfo", "MemTotal"), " kB"), 10, 64)
	m.Memory = kibibytes << 10
	_, modes, _ := strings.Cut(textOf("/sys/kernel/mm/transparent_hugepage/enabled"), "[")
	m.HugePages, _, _ = strings.Cut(modes, "]")
	return m
}

func textOf(path string) string {
	data, _ := os.ReadFile(path) // other systems go without
	return strings.TrimSpace(string(data))
}

func fieldOf(path, name string) string {
	for line := range strings.Lines(textOf(path)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func (o Options) setup(ctx context.Context) Setup {
	s := Setup{
		Began: time.Now().UTC().Truncate(time.Second), Harness: version.String(), Go: runtime.Version(),
		Dir: o.Dir, Files: o.Files, Format: o.Format, Memory: o.Memory, Peers: map[string]string{},
	}
	said, _ := exec.CommandContext(ctx, o.Binary, "--version").Output() // an old binary has no such flag
	line, _, _ := strings.Cut(string(said), "\n")
	s.Version = cmp.Or(strings.TrimPrefix(strings.TrimPrefix(line, "bwtforge "), "version "), "unknown")
	for name, command := range o.Peers {
		if command != "" {
			s.Peers[name] = command
		}
	}
	return s
}
