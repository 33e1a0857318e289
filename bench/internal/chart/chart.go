// Package chart draws the pictures of the benchmark report as inline SVG. They carry classes, and
// the page's style sheet gives them their colours. All text is escaped here.
package chart

import (
	"fmt"
	"html"
	"math"
	"strings"

	"github.com/bwtforge/bwtforge/internal/axis"
)

// A picture is an SVG element that is being written.
type picture struct{ strings.Builder }

func (p *picture) printf(format string, values ...any) { _, _ = fmt.Fprintf(p, format, values...) }

func (p *picture) text(x, y float64, class, text string) {
	p.printf(`<text x="%.1f" y="%.1f" class="%s">%s</text>`, x, y, class, html.EscapeString(text))
}

func (p *picture) line(x1, y1, x2, y2 float64, class string) {
	p.printf(`<path d="M%.1f %.1fL%.1f %.1f" class="%s"/>`, x1, y1, x2, y2, class)
}

func (p *picture) close() string { return p.String() + "</svg>\n" }

// width is that of a picture that scales with its card.
const width = 340

func newPicture(height float64, label string) *picture {
	p := &picture{}
	p.printf(`<svg viewBox="0 0 %d %g" role="img" aria-label="%s">`, width, height, html.EscapeString(label))
	return p
}

// newStrip starts a picture of fixed height that fills its line. Its abscissas are percentages.
func newStrip(height int) *picture {
	p := &picture{}
	p.printf(`<svg width="100%%" height="%d">`, height)
	return p
}

// step returns a round number that goes into span at most so many times.
func step(span float64, most int64) float64 {
	scale := math.Pow10(int(math.Floor(math.Log10(span))) - 3)
	return float64(axis.Step(int64(span/scale), most)) * scale
}

// share returns part/whole within 0 and 1, and 0 for what is no number.
func share(part, whole float64) float64 {
	if s := part / whole; s > 0 {
		return min(s, 1)
	}
	return 0
}

// A Segment is a stretch of a bar. Label is shown in it if there is room, and Title on pointing at it.
type Segment struct {
	Length              float64
	Class, Label, Title string
}

// Bar lays segments end to end on a line that stands for full.
func Bar(segments []Segment, full float64) string {
	p, at := newStrip(22), 0.0
	for _, s := range segments {
		length := 100 * share(s.Length, full)
		p.printf(`<svg x="%.2f%%" width="%.2f%%"><title>%s</title><rect width="100%%" height="100%%" class="segment %s"/>`, at, length, html.EscapeString(s.Title), s.Class)
		if length > 0.9*float64(len(s.Label))+1.2 {
			p.text(5, 15, "inside", s.Label)
		}
		p.printf("</svg>")
		at += length
	}
	return p.close()
}

// A RatioScale is logarithmic, from 2^-Reach to 2^Reach.
type RatioScale struct{ Reach int }

func (s RatioScale) at(ratio float64) float64 {
	return 4 + 92*share(math.Log2(ratio)+float64(s.Reach), 2*float64(s.Reach))
}

// Ruler draws the scale's labels.
func (s RatioScale) Ruler() string {
	p := newStrip(16)
	for power := -s.Reach; power <= s.Reach; power++ {
		label := fmt.Sprint(1 << max(power, -power))
		if power < 0 {
			label = "1/" + label
		}
		p.printf(`<text x="%.2f%%" y="12" class="middle">%s</text>`, s.at(math.Exp2(float64(power))), label)
	}
	return p.close()
}

// Ratio draws a bar from 1 to a ratio, and a mark at the limit unless that is 0.
func (s RatioScale) Ratio(ratio, limit float64, class string) string {
	p := newStrip(26)
	upright := func(ratio float64, top int, class string) {
		p.printf(`<line x1="%.2f%%" x2="%.2[1]f%%" y1="%d" y2="%d" class="%s"/>`, s.at(ratio), top, 26-top, class)
	}
	for power := -s.Reach; power <= s.Reach; power++ {
		upright(math.Exp2(float64(power)), 0, "grid")
	}
	upright(1, 0, "axis")
	p.printf(`<rect x="%.2f%%" width="%.2f%%" y="7" height="12" rx="2" class="%s"/>`, min(50, s.at(ratio)), max(0.4, math.Abs(s.at(ratio)-50)), class)
	if limit > 0 {
		upright(limit, 2, "target")
	}
	return p.close()
}
