//go:build !unix

package shard

import (
	"io/fs"
	"time"
)

func identityOf(fs.FileInfo) string { return "" }

func cpuTime() time.Duration { return 0 }
