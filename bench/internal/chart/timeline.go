package chart

import (
	"fmt"
	"html"
	"math"
)

// A Series is a size in bytes at each of the times of a Timeline.
type Series struct {
	Name, Class string
	Bytes       []float64
	// Limit, unless it is 0, is drawn as a dashed line.
	Limit float64
	// Reach is a size that the scale reaches at least.
	Reach float64
}

// A Timeline shows series one below the other, over the stages of a run.
type Timeline struct {
	Seconds float64 // of the whole run, above 0
	Times   []float64
	Series  []Series
	Stages  []Segment
}

const left, right, panelHeight, panelGap = 36, width - 14, 66, 36

func (t Timeline) x(seconds float64) float64 { return left + (right-left)*share(seconds, t.Seconds) }

// SVG returns the picture.
func (t Timeline) SVG(label string) string {
	floor := float64(len(t.Series) * (panelHeight + panelGap))
	p := newPicture(floor+32, label)
	for i, s := range t.Series {
		t.panel(p, s, float64((i+1)*(panelHeight+panelGap)))
	}
	at := 0.0
	for _, s := range t.Stages {
		p.printf(`<rect x="%.1f" y="%g" width="%.1f" height="8" class="segment %s"><title>%s</title></rect>`,
			t.x(at), floor+4, t.x(at+s.Length)-t.x(at), s.Class, html.EscapeString(s.Title))
		at += s.Length
	}
	for i, every := 0.0, step(t.Seconds, 5); i*every <= t.Seconds; i++ {
		p.text(t.x(i*every), floor+27, "middle", fmt.Sprintf("%.5g s", i*every))
	}
	return p.close()
}

func (t Timeline) panel(p *picture, s Series, floor float64) {
	highest := max(s.Limit, s.Reach, 1<<20)
	for _, size := range s.Bytes {
		highest = max(highest, size)
	}
	unit, name := float64(1<<20), "MiB"
	if highest > 4<<30 {
		unit, name = 1<<30, "GiB"
	}
	every := step(highest/unit, 3)
	lines := math.Ceil(highest / unit / every)
	y := func(size float64) float64 { return floor - panelHeight*share(size, lines*every*unit) }
	p.text(0, floor-panelHeight-11, "figure", s.Name+", "+name)
	for i := 0.0; i <= lines; i++ {
		p.line(left, y(i*every*unit), right, y(i*every*unit), "grid")
		p.text(left-5, y(i*every*unit)+4, "end", fmt.Sprintf("%.5g", i*every))
	}
	p.printf(`<path class="area %s" d="M%d %g`, s.Class, left, floor)
	for i, size := range s.Bytes {
		p.printf("L%.1f %.1f", t.x(t.Times[i]), y(size))
	}
	p.printf(`V%g"/>`, floor)
	if s.Limit > 0 {
		p.line(left, y(s.Limit), right, y(s.Limit), "limit")
		p.text(right, y(s.Limit)-4, "end", "budget")
	}
}
