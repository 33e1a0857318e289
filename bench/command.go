package bench

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A placeholder is a word in braces. The shell's own ${word} is matched too, and left alone.
var placeholder = regexp.MustCompile(`\$?\{[a-z]+\}`)

var peerName = regexp.MustCompile(`^[\w.+-]+$`)

var peerPlaceholders = []string{"{input}", "{output}", "{tmp}", "{threads}", "{memory}", "{index}", "{patterns}"}

func checkPlaceholders(command string) error {
	for _, found := range placeholder.FindAllString(command, -1) {
		if found[0] != '$' && !slices.Contains(peerPlaceholders, found) {
			return fmt.Errorf("%s is not a placeholder; they are %s", found, strings.Join(peerPlaceholders, ", "))
		}
	}
	return nil
}

// compose sets the call's command line, given the paths that its placeholders stand for.
func (c *call) compose(o Options, values map[string]string) error {
	p := c.program
	values["threads"] = strconv.Itoa(cmp.Or(p.threads, o.Threads))
	input, err := os.Stat(values["input"])
	if err != nil {
		return err
	}
	if memory := cmp.Or(p.memory(input.Size()), o.Memory); memory > 0 {
		values["memory"] = strconv.FormatInt(memory, 10)
	}
	if p.isPeer() {
		script, err := fill(o.peerCommand(p.peerName()), values, shellQuote)
		c.argv = []string{"sh", "-c", script}
		return err
	}
	c.argv = []string{o.Binary}
	for word := range strings.FieldsSeq(p.args) {
		word, err := fill(word, values, func(value string) string { return value })
		if err != nil {
			return err
		}
		c.argv = append(c.argv, word)
	}
	c.argv = append(c.argv, "--threads", values["threads"])
	if memory, capped := values["memory"]; capped {
		c.argv = append(c.argv, "--memory", memory)
	}
	if p.isBuild() {
		c.argv = append(c.argv, "--report", c.reportPath())
	}
	return nil
}

func fill(template string, values map[string]string, quote func(string) string) (filled string, err error) {
	filled = placeholder.ReplaceAllStringFunc(template, func(found string) string {
		if found[0] == '$' {
			return found
		}
		value, known := values[strings.Trim(found, "{}")]
		if !known {
			err = fmt.Errorf("this job has no %s; take it out of the command", found)
		}
		return quote(value)
	})
	return filled, err
}

func shellQuote(value string) string {
	return "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
}

func findBinary(name string) (string, error) {
	if name == "" {
		return "", errors.New("no binary to measure is given")
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fmt.Errorf("cannot run %s: %w", name, errors.Unwrap(err))
	}
	return path, nil
}
