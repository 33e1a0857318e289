//go:build unix

package main

// The examples of the README, the docs and the help run here, each block in a directory of its own
// with the samples that it names. A command that needs a cluster, the corpora or another tool has only
// its flags checked. A block of Go must be an excerpt of a runnable example.

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
)

// A block is an indented or fenced part of a page, or the example of a command.
type block struct {
	page, language string
	lines          []string
}

var blockPattern = regexp.MustCompile("(?m)(?:^```(\\w*)\n((?s:.*?))^```|((?:^    .*\n)+))")

func manualPages(t *testing.T) map[string]string {
	t.Helper()
	root, pages := os.DirFS(testenv.ModuleRoot(t)), map[string]string{}
	names, err := fs.Glob(root, "docs/*.md")
	if err != nil || len(names) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	for _, name := range append(names, "README.md") {
		text, err := fs.ReadFile(root, name)
		if err != nil {
			t.Fatal(err)
		}
		pages[name] = string(text)
	}
	return pages
}

func manualBlocks(t *testing.T) (blocks []block) {
	t.Helper()
	for page, text := range manualPages(t) {
		for _, m := range blockPattern.FindAllStringSubmatch(text, -1) {
			blocks = append(blocks, block{page, m[1], trimmedLines(m[2] + m[3])})
		}
	}
	for _, command := range visibleCommands() {
		for _, line := range trimmedLines(command.Example) {
			blocks = append(blocks, block{"help of " + command.Name(), "", []string{line}})
		}
	}
	return blocks
}

var needsMore = regexp.MustCompile(`bwtforge (bench|status|cancel|verify --self-test)|slurm|corpora|samtools|^ropebwt3|zstd|^benchstat|^go (tool|test|install)|^git `)

func trimmedLines(text string) (lines []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

var commandLine = regexp.MustCompile(`(?:^|\$ |\| |\(|go run \./cmd/)bwtforge ([^|>#)]*)`)

// script returns the commands of a block, or "" if it is a synopsis, a message or another tool's.
func (b block) script() string {
	lines := slices.DeleteFunc(slices.Clone(b.lines), needsMore.MatchString)
	if prompted := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return !strings.HasPrefix(line, "$ ") }); len(prompted) > 0 {
		lines = prompted
	}
	script := strings.Join(lines, "\n")
	if b.language == "go" || !slices.ContainsFunc(lines, commandLine.MatchString) || strings.Contains(script, " [-") {
		return ""
	}
	return regexp.MustCompile(`(?m)^\$ `).ReplaceAllString(strings.ReplaceAll(script, "go run ./cmd/bwtforge", "bwtforge"), "")
}

func TestTheExamplesOfTheManualRun(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many processes")
	}
	shell := newShell(t)
	for _, b := range manualBlocks(t) {
		if script := b.script(); script != "" {
			t.Run(b.page, func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				shell.provide(t, dir, script, map[string]bool{})
				shell.run(t, dir, script)
			})
		}
	}
}

func TestTheOtherExamplesUseFlagsThatExist(t *testing.T) {
	flag := regexp.MustCompile(`^\[?--([a-z-]+)`)
	for _, b := range manualBlocks(t) {
		for _, line := range b.lines {
			for _, m := range commandLine.FindAllStringSubmatch(line, -1) {
				words := strings.Fields(m[1])
				command, _, err := visibleCommands()[0].Find(words)
				if err != nil {
					t.Errorf("%s: %s: %v", b.page, line, err)
					continue
				}
				for _, word := range words {
					if name := flag.FindStringSubmatch(word); name != nil && name[1] != "help" && name[1] != "version" && command.Flag(name[1]) == nil {
						t.Errorf("%s: %s: there is no --%s", b.page, line, name[1])
					}
				}
			}
		}
	}
}

func TestTheGoInTheManualIsFromRunnableExamples(t *testing.T) {
	var examples []string
	err := filepath.WalkDir(testenv.ModuleRoot(t), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !strings.HasPrefix(entry.Name(), "example") || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := os.ReadFile(path)
		examples = append(examples, trimmedLines(string(source))...)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range manualBlocks(t) {
		for _, line := range b.lines {
			if b.language == "go" && line != "..." && !slices.Contains(examples, line) {
				t.Errorf("%s: no example has the line\n%s", b.page, line)
			}
		}
	}
}

func TestTheLinksOfTheManualLeadSomewhere(t *testing.T) {
	pages, link := manualPages(t), regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	for page, text := range pages {
		if page != "README.md" && !strings.Contains(pages["README.md"], "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
		for _, m := range link.FindAllStringSubmatch(text, -1) {
			target := page
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(page), m[1])
			}
			heading := regexp.MustCompile(`(?im)^#+ \W*` + strings.ReplaceAll(m[2], "-", `\W+`) + `\W*$`)
			if _, err := os.Stat(filepath.Join(testenv.ModuleRoot(t), target)); err != nil || m[2] != "" && !heading.MatchString(pages[target]) {
				t.Errorf("%s: %s leads nowhere", page, m[0])
			}
		}
	}
}

// A shell runs scripts in which bwtforge is this test's binary.
type shell struct{ env []string }

func newShell(t *testing.T) shell {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("there is no bash")
	}
	bin := t.TempDir()
	if err := os.Symlink(self, filepath.Join(bin, "bwtforge")); err != nil {
		t.Fatal(err)
	}
	return shell{append(os.Environ(), asCommand+"=1", "PATH="+bin+":"+os.Getenv("PATH"))}
}

func (s shell) run(t *testing.T, dir, script string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script)
	var messages strings.Builder
	command.Dir, command.Env, command.Stderr = dir, s.env, &messages
	if err := command.Run(); err != nil {
		t.Fatalf("%s\n%v: %s", script, err, &messages)
	}
}
