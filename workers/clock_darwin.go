package workers

import "golang.org/x/sys/unix"

func getTime(clock int32, t *unix.Timespec) error { return unix.ClockGettime(clock, t) }
