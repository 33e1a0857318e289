package main

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/internal/testenv"
	"github.com/bwtforge/bwtforge/verify/naive"
)

func buildByShape(t *testing.T, args ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "build")
	mustRun(t, append([]string{"build", "--index", "--sync=false", "-o", dir}, args...)...)
	return dir
}

func wantShapeOutput(t *testing.T, want string, args ...string) {
	t.Helper()
	if got := mustRun(t, args...); got != want {
		t.Errorf("%q: got %q, want %q", args, got, want)
	}
}

// wantShapeTable compares F, L and LCP∞, each as one word.
func wantShapeTable(t *testing.T, dir, want string) {
	t.Helper()
	var columns [5]string
	for line := range strings.Lines(mustRun(t, "export", dir, "--format", "table", "-o", "-")) {
		for i, field := range strings.Fields(line) {
			columns[i] += field
		}
	}
	if got := strings.Join(columns[2:], " "); got != want {
		t.Errorf("got the table %s, want %s", got, want)
	}
}

func TestTheParameterizedPapersExamples(t *testing.T) {
	input := writeFile(t, "texts", "Bab\nABBA\nCAbBB\n")
	dir, nine := buildByShape(t, "--kind", "epbwt", input), strings.Repeat("Bab", 9)
	wantShapeTable(t, dir, "abb131113223 1a3b322b3111 001011221222")
	wantShapeOutput(t, "CCB\t3\nACAB\t0\na\t1\nbCCA\t1\n"+nine+"\t1\n", "count", dir, "CCB", "ACAB", "a", "bCCA", nine)
	wantShapeOutput(t, "CCB\t2\t1\nCCB\t2\t3\nCCB\t3\t3\n", "locate", dir, "CCB")
	wantShapeOutput(t, "1\t3 3 2 3 2 1 0 1\t11-11 9-10 5-7 4-4 1-2 3-11 0-11 1-2\n", "ms", dir, writeFile(t, "q", "CBAAbC$b"), "--ranges")
	query := writeFile(t, "q.fa", ">q\nAACCb\n")
	wantShapeOutput(t, "q\t4 3 2 2 1\n", "ms", dir, query)
	wantShapeOutput(t, "q\t4 3 2 4 4\n", "ms", dir, query, "--circular")
	wantShapeOutput(t, "Aab\nABBA\nABbCC\n", "invert", dir, "-o", "-")
	mustRun(t, "verify", dir, input, "--naive")

	mustRun(t, "add", dir, writeFile(t, "more", "BBCCb\n"), "--sync=false")
	wantShapeTable(t, dir, "abbb1231111132223 1a23b132b22b31111 00120121122212222")
	mustRun(t, "remove", dir, "1", "--all", "--sync=false")
	wantShapeOutput(t, "a\t0\nCCB\t3\n", "count", dir, "a", "CCB")
}

func TestTheCartesianPapersExamples(t *testing.T) {
	dir := buildByShape(t, "--kind", "cbwt", "--method", "compact", writeFile(t, "series", "5 1 2\n5 3 6 3\n4 4 7 8\n"))
	wantShapeTable(t, dir, "12222110000 01000221122 01111121222")
	wantShapeOutput(t, "6,4,3\t0\n5 6 3 4\t2\n-3, 7, 5\t2\n", "count", dir, "--", "6,4,3", "5 6 3 4", "-3, 7, 5")
	mustRun(t, "merge", dir, buildByShape(t, "--kind", "cbwt", writeFile(t, "more.csv", "v\n7\n3\n1\n5\n2\n")), "-o", dir, "--force", "--sync=false")
	wantShapeTable(t, dir, "1222232110000000 0100000221122032 0111111121222222")
	mustRun(t, "index", dir, "--sample", "2", "--sync=false")
	wantShapeOutput(t, "3,2,1\tv\t0\n", "locate", dir, "3,2,1")
}

func TestGoSourceIsLocatedByLineAndColumn(t *testing.T) {
	path := writeFile(t, "a.go", "package p\n\nfunc f() {\n\tx, y = y, x // swap\n\tx, y = x, y\n\tif ok {\n\t\tu, v = v,\n\t\t\tu\n\t}\n}\n")
	dir, name := buildByShape(t, "--kind", "epbwt", "--linear", filepath.Dir(path)), filepath.ToSlash(path)
	wantShapeOutput(t, "a,b=b,a\t"+name+"\t8\t4\t2\na,b=b,a\t"+name+"\t27\t7\t3\n", "locate", dir, "a,b=b,a")
	again := buildByShape(t, "--kind", "epbwt", "--linear", writeFile(t, "b.go", mustRun(t, "invert", dir, "-o", "-")))
	wantShapeOutput(t, mustRun(t, "info", dir), "info", again)
}

func TestLocateEqualsAScanOfPrices(t *testing.T) {
	for _, name := range []string{"brent-daily.csv", "wti-daily.csv"} {
		path, plot := testenv.SharedData(t, "series/"+name), filepath.Join(t.TempDir(), "plot.svg")
		data, _ := os.ReadFile(path)
		var prices []float64
		for _, line := range strings.Fields(string(data))[1:] {
			price, err := strconv.ParseFloat(line[strings.Index(line, ",")+1:], 64)
			if prices = append(prices, price); err != nil {
				t.Fatal(err)
			}
		}
		dir := buildByShape(t, "--kind", "cbwt", "--linear", path)
		for _, pattern := range [][]float64{{1, 6, 4, 7, 2, 5, 3}, {2, 2, 1}, prices[500:540]} {
			text, want := strings.Trim(fmt.Sprint(pattern), "[]"), ""
			for _, offset := range (naive.Shapes{Linear: true}).Matches(prices, pattern) {
				want += fmt.Sprintf("%s\tPrice\t%d\n", text, offset)
			}
			wantShapeOutput(t, want, "locate", dir, text, "--plot", plot)
			if svg, _ := os.ReadFile(plot); xml.Unmarshal(svg, &struct{}{}) != nil || !strings.Contains(string(svg), `class="match"`) {
				t.Errorf("%s: the plot marks no match", text)
			}
		}
	}
}

func TestCommandsRefuseTheWrongKind(t *testing.T) {
	input, out := writeFile(t, "in", "1 2\n"), filepath.Join(t.TempDir(), "out")
	series, texts, plain := buildByShape(t, "--kind", "cbwt", input), buildByShape(t, "--kind", "epbwt", input), buildByShape(t, "--kind", "ebwt", input)
	for _, c := range [][]string{
		{"cannot be inverted", "invert", series, "-o", out},
		{"not for the kind epbwt", "extract", texts, "0", "1"},
		{"not for the kind cbwt", "index", series, "--type", "r"},
		{"not for the kind cbwt", "count", series, "1", "--type", "r"},
		{"not for the kind cbwt", "merge", plain, series, "-o", out},
		{"not epbwt or cbwt", "merge", series, plain, "-o", out},
		{"alike", "merge", series, texts, "-o", out},
		{"this build is epbwt", "repeats", texts},
		{"FMD holds", "export", texts, "--format", "fmd", "-o", out},
		{"this build is ebwt", "export", plain, "--format", "table", "-o", out},
		{"this build is ebwt", "ms", plain, input},
		{"no curve", "locate", texts, "A", "--plot", out},
		{"of the kind ebwt", "locate", plain, "A", "--plot", out},
		{"is not a number", "count", series, "1,x"},
		{"--lcp is not for", "build", "--kind", "cbwt", "--lcp", input, "-o", out},
		{"--linear is for", "build", "--linear", input, "-o", out},
		{"is for the kind epbwt", "build", "--kind", "cbwt", "--input", "go", input, "-o", out},
	} {
		got := bwtforge(t, c[1:]...)
		if _, err := os.Stat(out); got.status == 0 || got.stdout != "" || !strings.Contains(got.stderr, c[0]) || err == nil {
			t.Errorf("%q: got %+v, want %s", c[1:], got, c[0])
		}
	}
}
