package plot

import (
	"io"
	"math"

	"github.com/bwtforge/bwtforge/analyze"
)

const curveWidth, curveHeight = 720, 440

// A Curve shows the number of distinct k-mers against k, on a logarithmic scale.
type Curve struct {
	name   string
	ks     analyze.Range
	points []point // the first and the last in each column of pixels
}

type point struct {
	x     float64
	count int64
}

// NewCurve starts the curve of a source with a name, over a range of k.
func NewCurve(name string, ks analyze.Range) *Curve { return &Curve{name: name, ks: ks} }

func (c *Curve) x(k int64) float64 {
	return (float64(k-c.ks.First) + 0.5) / (float64(c.ks.Last-c.ks.First) + 1) * curveWidth
}

// Add draws the count of the next k. The scale has no place for a count of 0.
func (c *Curve) Add(k, count int64) {
	x, last := c.x(k), len(c.points)-1
	if count > 0 && (last < 1 || int(x) != int(c.points[last-1].x)) {
		c.points = append(c.points, point{x, count})
	} else if count > 0 {
		c.points[last] = point{x, count}
	}
}

// WriteSVG writes the picture.
func (c *Curve) WriteSVG(w io.Writer) error {
	out := newCanvas(w, curveWidth, curveHeight, "k-mer complexity of "+clip(c.name, 60), "k", "distinct k-mers")
	decades := 1
	for _, p := range c.points {
		decades = max(decades, int(math.Log10(float64(p.count)))+1)
	}
	y := func(count int64) float64 { return curveHeight * (1 - math.Log10(float64(count))/float64(decades)) }
	for decade := range decades + 1 {
		count := int64(math.Pow10(decade))
		out.line(0, y(count), curveWidth, y(count), grey)
		out.yTick(y(count), count)
	}
	for _, k := range ticks(c.ks.First, c.ks.Last) {
		out.xTick(c.x(k), k)
	}
	out.printf(`<polyline fill="none" stroke="%s" stroke-width="2" points="`, blue)
	for _, p := range c.points {
		out.printf("%.1f,%.1f ", p.x, y(p.count))
	}
	out.printf(`"/>` + "\n")
	if len(c.points) <= curveWidth/10 {
		for _, p := range c.points {
			out.printf(`<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`+"\n", p.x, y(p.count), blue)
		}
	}
	return out.close()
}
