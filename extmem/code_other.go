//go:build !linux

package extmem

func releaseCode() {}
