package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

// visibleCommands returns the commands that help shows, without cobra's for each shell.
func visibleCommands() []*cobra.Command {
	all := []*cobra.Command{(&app{stdout: io.Discard, stderr: io.Discard}).rootCommand()}
	for i := 0; i < len(all); i++ {
		if all[i].Name() != "completion" {
			all = append(all, slices.DeleteFunc(slices.Clone(all[i].Commands()), func(c *cobra.Command) bool { return c.Hidden })...)
		}
	}
	return all
}

func TestTheFlagsAreTheRecordedOnes(t *testing.T) {
	var lines []string
	for _, command := range visibleCommands() {
		lines = append(lines, command.CommandPath())
		command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			lines = append(lines, fmt.Sprintf("%s --%s %s, default %q", command.CommandPath(), flag.Name, flag.Value.Type(), flag.DefValue))
			if flag.Shorthand != "" {
				lines = append(lines, fmt.Sprintf("%s -%s is --%s", command.CommandPath(), flag.Shorthand, flag.Name))
			}
		})
	}
	testenv.Promises(t, "testdata/flags.txt", lines)
}

func TestHelpHasAnExampleOfEachCommand(t *testing.T) {
	for _, command := range visibleCommands() {
		help := mustRun(t, append(strings.Fields(command.CommandPath())[1:], "--help")...)
		if _, examples, _ := strings.Cut(help, "\nExamples:\n"); !strings.Contains(examples, command.CommandPath()+" ") {
			t.Errorf("%s has none:\n%s", command.CommandPath(), help)
		}
	}
}

func TestVersion(t *testing.T) {
	if got := mustRun(t, "--version"); !strings.HasPrefix(got, "bwtforge version devel (go") {
		t.Errorf("got %q", got)
	}
}

func TestCompletion(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		if script := mustRun(t, "completion", shell); !strings.Contains(script, "__complete") {
			t.Errorf("%s: the script does not ask the command:\n%s", shell, script)
		}
	}
	for line, want := range map[string]string{
		"bui":                "build\t",
		"build --ki":         "--kind\t",
		"build --kind b":     "bwt\nbbwt\n",
		"repeats --type ":    "maximal\n",
		"count --type ":      "fm\n",
		"verify --profile c": "cpu\n",
		"build --tmp ":       fmt.Sprintf(":%d\n", cobra.ShellCompDirectiveFilterDirs),
	} {
		if got := mustRun(t, append([]string{"__complete"}, strings.Split(line, " ")...)...); !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %q, want it to start with %q", line, got, want)
		}
	}
}

func TestHelpNamesEachValueThatCompletionOffers(t *testing.T) {
	for key, values := range choices {
		command, _, _ := strings.Cut(key, "--")
		if command == "" {
			command = map[string]string{"--input": "repeats", "--type": "index"}[key]
		}
		help := mustRun(t, append(strings.Fields(command), "--help")...)
		for value := range strings.FieldsSeq(values) {
			if !strings.Contains(help, value) {
				t.Errorf("%s: help does not name %s", key, value)
			}
		}
	}
}
