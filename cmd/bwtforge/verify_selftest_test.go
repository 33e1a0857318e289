package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/verify/selftest"
	"github.com/bwtforge/bwtforge/workers"
)

func TestSelfTestPrintsItsTallies(t *testing.T) {
	got := mustRun(t, "verify", "--self-test", "--only", "invert/bwt,merge/ebwt", "--cases", "2", "--seed", "5", "--header")
	want := `^check\tcases\tsymbols\tlargest\ninvert/bwt\t2\t\d+\t\d+\nmerge/ebwt\t2\t\d+\t\d+\nok: .* 4 cases of 2 checks, with seed 5\n$`
	if !regexp.MustCompile(want).MatchString(got) {
		t.Errorf("got\n%s", got)
	}
}

func TestSelfTestRefusesWhatItCannotDo(t *testing.T) {
	for args, want := range map[string]result{
		"--self-test dir":                 {status: 2, stderr: "takes no build"},
		"--self-test --naive":             {status: 2, stderr: "no --naive"},
		"dir --seed 3":                    {status: 2, stderr: "--seed needs --self-test"},
		"":                                {status: 2, stderr: "at least 1 arg"},
		"--self-test --only bui":          {status: 2, stderr: `no check has "bui"`},
		"--self-test --time -1s":          {status: 2, stderr: "must not be negative"},
		"--self-test --memory 64MiB":      {status: 1, stderr: "needs at least 384 MiB"},
		"--self-test --tmp no/such/place": {status: 1, stderr: "another place with --tmp"},
	} {
		got := bwtforge(t, strings.Fields("verify "+args)...)
		if got.status != want.status || got.stdout != "" || !strings.Contains(got.stderr, want.stderr) {
			t.Errorf("%q: got %+v", args, got)
		}
	}
}

func TestAFailureComesWithItsInputAndCommand(t *testing.T) {
	s := selfTest{Options: selftest.Options{Seed: 9}}
	s.Threads = 2
	got := s.describe(&selftest.Failure{
		Check: "add/multi", Case: 17, Input: []string{`"ab"`, `""`}, Err: &workers.PanicError{Message: "oh", Stack: []byte("goroutine 1")},
	})
	for _, want := range []string{`"ab" ""`, "goroutine 1", "bwtforge verify --self-test --seed 9 --only add/multi --first-case 17 --cases 1 --threads 2\n"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in\n%s", want, got)
		}
	}
}
