//go:build !linux && !darwin && !windows

package workers

import "time"

// Without these clocks a gauge reads zero.

func processTime() time.Duration { return 0 }
func threadTime() time.Duration  { return 0 }
