// Package version tells which bwtforge is running.
package version

import "runtime/debug"

const module = "github.com/bwtforge/bwtforge"

// release is set by the linker in a release archive's binary.
var release string

// String returns the release's name, or else the version that Go recorded for the module:
// a tag, or a date and commit. It is "devel" where the source had no version.
func String() string {
	if release != "" {
		return release
	}
	info, _ := debug.ReadBuildInfo()
	return recorded(info)
}

func recorded(info *debug.BuildInfo) string {
	if info != nil {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
