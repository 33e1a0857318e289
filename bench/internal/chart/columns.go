package chart

// A Column is a value, with the range of the runs that it is the median of.
type Column struct {
	Value, Least, Most float64
	// Ideal, unless it is 0, is marked by a dashed line.
	Ideal float64
	// Figure stands above the column, and Label and Note below it.
	Figure, Label, Note string
}

// Columns draws columns side by side, from 0 up.
func Columns(label string, columns []Column) string {
	const top, floor = 22, 132
	p, highest := newPicture(floor+36, label), 0.0
	for _, c := range columns {
		highest = max(highest, c.Most, c.Ideal)
	}
	y := func(value float64) float64 { return floor - (floor-top)*share(value, highest) }
	room := width / float64(len(columns))
	for i, c := range columns {
		x, half := (float64(i)+0.5)*room, min(24, 0.32*room)
		p.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" rx="2" class="column"/>`, x-half, y(c.Value), 2*half, floor-y(c.Value))
		if c.Most > c.Least {
			p.printf(`<path d="M%.1f %.1fh8m-4 0V%.1fm-4 0h8" class="whisker"/>`, x-4, y(c.Least), y(c.Most))
		}
		if c.Ideal > 0 {
			p.line(x-half-8, y(c.Ideal), x+half+8, y(c.Ideal), "limit")
		}
		p.text(x, y(max(c.Most, c.Ideal))-7, "middle figure", c.Figure)
		p.text(x, floor+16, "middle figure", c.Label)
		p.text(x, floor+31, "middle", c.Note)
	}
	p.line(0, floor, width, floor, "axis")
	return p.close()
}
