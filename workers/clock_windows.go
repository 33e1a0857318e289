package workers

import (
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Windows advances these clocks in ticks of about 16 ms. A whole tick falls to the task that it
// hits, so the chain of shorter tasks comes out too long.

var getThreadTimes = windows.NewLazySystemDLL("kernel32.dll").NewProc("GetThreadTimes")

func processTime() time.Duration {
	var created, ended, kernel, user windows.Filetime
	if windows.GetProcessTimes(windows.CurrentProcess(), &created, &ended, &kernel, &user) != nil {
		return 0
	}
	return asDuration(kernel) + asDuration(user)
}

func threadTime() time.Duration {
	var created, ended, kernel, user windows.Filetime
	ok, _, _ := getThreadTimes.Call(uintptr(windows.CurrentThread()),
		uintptr(unsafe.Pointer(&created)), uintptr(unsafe.Pointer(&ended)), uintptr(unsafe.Pointer(&kernel)), uintptr(unsafe.Pointer(&user)))
	if ok == 0 {
		return 0
	}
	return asDuration(kernel) + asDuration(user)
}

// asDuration reads a Filetime as a count of 100 ns; its own Nanoseconds takes it for a date.
func asDuration(t windows.Filetime) time.Duration {
	return 100 * (time.Duration(t.HighDateTime)<<32 | time.Duration(t.LowDateTime))
}
