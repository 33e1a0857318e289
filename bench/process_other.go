//go:build !unix

package bench

import (
	"os"
	"os/exec"
)

// killWithChildren leaves the default, which kills the process alone.
func killWithChildren(*exec.Cmd) {}

// peakResident returns 0: the system keeps no peak for a process that has ended.
func peakResident(*os.ProcessState) int64 { return 0 }

func settleDisks() {}
