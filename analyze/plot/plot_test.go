package plot

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bwtforge/bwtforge/analyze"
	"github.com/bwtforge/bwtforge/construct"
)

func render(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var svg strings.Builder
	if err := write(&svg); err != nil {
		t.Fatal(err)
	}
	decoder := xml.NewDecoder(strings.NewReader(svg.String()))
	for {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
	}
	if strings.Contains(svg.String(), "NaN") || strings.Contains(svg.String(), "Inf") {
		t.Errorf("not all numbers are finite:\n%s", svg.String())
	}
	return svg.String()
}

func TestForwardMatchesRiseAndReverseOnesFall(t *testing.T) {
	input := construct.Input{Format: construct.FormatFASTA, Stdin: strings.NewReader(">a<&>\n" + strings.Repeat("A", side-1))}
	set, err := analyze.Open(t.Context(), []string{"-"}, analyze.Options{Input: input})
	if err != nil {
		t.Fatal(err)
	}
	defer set.Close()
	d := NewDots(set.Texts[0], set.Texts[0]) // a cell for each position
	d.Add(analyze.Match{Reference: analyze.Place{Offset: 10}, Query: analyze.Place{Offset: 20}, Length: 3})
	d.Add(analyze.Match{Reference: analyze.Place{Offset: 5}, Length: 2, Reverse: true})
	var got [][3]int
	for y := range d.cells {
		for x, strands := range &d.cells[y] {
			if strands != 0 {
				got = append(got, [3]int{x, y, int(strands)})
			}
		}
	}
	if want := [][3]int{{10, 20, 1}, {11, 21, 1}, {12, 22, 1}, {6, 797, 2}, {5, 798, 2}}; !slices.Equal(got, want) {
		t.Errorf("got the cells %v, want %v", got, want)
	}
	if svg := render(t, d.WriteSVG); !strings.Contains(svg, `d="M10 780h0"`) || !strings.Contains(svg, "a&lt;&amp;&gt;") {
		t.Errorf("a dot or the name is missing:\n%s", svg)
	}
}

func TestACurveHasBoundedSize(t *testing.T) {
	for _, last := range []int64{1, 30, 100_000} {
		c := NewCurve("a\xff<", analyze.Range{First: 1, Last: last})
		render(t, c.WriteSVG)
		for k := range last {
			c.Add(k+1, last-k)
		}
		render(t, c.WriteSVG)
		if n := int64(len(c.points)); n < min(last, curveWidth) || n > 2*curveWidth || c.points[0].count != last || c.points[n-1].count != 1 {
			t.Errorf("%d values of k give %d points", last, n)
		}
	}
}

func TestTicksAreRound(t *testing.T) {
	for _, test := range []struct {
		lo, hi int64
		want   string
	}{
		{3, 3, "3"}, {1, 31, "5 10 15 20 25 30"}, {0, 3_100_000, "0 500k 1M 1.5M 2M 2.5M 3M"},
		{math.MaxInt64, math.MaxInt64, "9223372036854775807"},
	} {
		var got []string
		for _, tick := range ticks(test.lo, test.hi) {
			got = append(got, short(tick))
		}
		if strings.Join(got, " ") != test.want {
			t.Errorf("from %d to %d: got %q, want %s", test.lo, test.hi, got, test.want)
		}
	}
}
