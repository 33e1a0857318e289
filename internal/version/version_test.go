package version

import (
	"runtime/debug"
	"testing"
)

func TestTheVersionIsThatOfOurModule(t *testing.T) {
	for want, info := range map[string]*debug.BuildInfo{
		"v1.2.0": {Main: debug.Module{Path: module, Version: "v1.2.0"}},
		"v1.3.0": {Main: debug.Module{Path: "example.org/user", Version: "v9.0.0"}, Deps: []*debug.Module{{Path: module, Version: "v1.3.0"}}},
		"devel":  {Main: debug.Module{Path: module, Version: "(devel)"}},
	} {
		if got := recorded(info); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := recorded(nil); got != "devel" {
		t.Errorf("without build information: got %q", got)
	}
}
