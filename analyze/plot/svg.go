// Package plot draws the results of analyses as SVG: the dot plot of matches, and the curve of
// k-mer complexity. A picture takes results as they come, in memory that does not grow with them.
package plot

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/bwtforge/bwtforge/internal/axis"
)

const (
	left, top, right, bottom = 84, 48, 130, 60 // the margins
	blue, orange, grey       = "#0072b2", "#d55e00", "#d0d0d0"
)

// A canvas is a picture that is being written. Its origin is the top left corner of the frame.
type canvas struct {
	out           *bufio.Writer // keeps its first error
	width, height float64       // of the frame
}

func newCanvas(w io.Writer, width, height float64, title, xLabel, yLabel string) *canvas {
	c := &canvas{bufio.NewWriter(w), width, height}
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" font-family="sans-serif" font-size="13">`+"\n",
		left+width+right, top+height+bottom)
	c.printf(`<rect width="100%%" height="100%%" fill="white"/>`+"\n"+`<g transform="translate(%d %d)">`+"\n", left, top)
	c.text(0, -28, `font-size="16"`, title)
	c.text(width/2, height+46, `text-anchor="middle"`, xLabel)
	c.text(-height/2, -64, `text-anchor="middle" transform="rotate(-90)"`, yLabel)
	return c
}

func (c *canvas) printf(format string, values ...any) { _, _ = fmt.Fprintf(c.out, format, values...) }

func (c *canvas) text(x, y float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>`, x, y, attributes)
	_ = xml.EscapeText(c.out, []byte(text))
	c.printf("</text>\n")
}

func (c *canvas) line(x1, y1, x2, y2 float64, colour string) {
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%s"/>`+"\n", x1, y1, x2, y2, colour)
}

func (c *canvas) xTick(x float64, value int64) {
	c.line(x, c.height, x, c.height+5, "black")
	c.text(x, c.height+20, `text-anchor="middle"`, short(value))
}

func (c *canvas) yTick(y float64, value int64) {
	c.line(-5, y, 0, y, "black")
	c.text(-8, y+4, `text-anchor="end"`, short(value))
}

func (c *canvas) close() error {
	c.printf(`<rect width="%g" height="%g" fill="none" stroke="black"/>`+"\n</g>\n</svg>\n", c.width, c.height)
	return c.out.Flush()
}

// ticks returns some round numbers from lo to hi, which are not negative.
func ticks(lo, hi int64) (values []int64) {
	step := axis.Step(hi-lo, 8)
	for i := lo/step + min(1, lo%step); i <= hi/step && i >= 0; i++ {
		values = append(values, i*step)
	}
	return values
}

// short writes a number with k, M, G or T if that loses nothing.
func short(value int64) string {
	for i, unit := range []string{"T", "G", "M", "k"} {
		if size := int64(math.Pow10(12 - 3*i)); value >= size && value%(size/10) == 0 {
			return strconv.FormatFloat(float64(value)/float64(size), 'f', -1, 64) + unit
		}
	}
	return strconv.FormatInt(value, 10)
}

// clip shortens a label to so many characters, at its start: paths and names differ at their ends.
func clip(label string, most int) string {
	runes := []rune(strings.ToValidUTF8(label, "?"))
	if len(runes) <= most {
		return string(runes)
	}
	return "…" + string(runes[len(runes)-most+1:])
}
