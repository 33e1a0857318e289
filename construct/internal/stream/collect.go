package stream

import "github.com/bwtforge/bwtforge/extmem"

// A collector reads answers in the order of their requests. It opens the route and every part.
type collector[A comparable] struct {
	route *extmem.Reader[byte]
	later []*extmem.Reader[byte] // the rest of the route
	parts []*extmem.Reader[A]
	heads []head[A]
}

// A head is what has been read of a part.
type head[A comparable] struct {
	block, rest []A // when the last of a block is reached, the next is requested
	used        int
}

func (h *head[A]) advance(r *extmem.Reader[A]) {
	if len(h.rest) > 0 {
		*h = head[A]{block: h.rest}
		r.Request(1)
		return
	}
	block := r.Next()
	split := len(block) - len(block)/8
	*h = head[A]{block: block[:split], rest: block[split:]}
}

func newCollector[A comparable](d *extmem.Drive, a *answers, mode extmem.ReadMode) *collector[A] {
	c := &collector[A]{heads: make([]head[A], len(a.Parts))}
	for _, tape := range a.Route {
		c.later = append(c.later, extmem.NewReader[byte](d, tape, mode))
	}
	c.route, c.later = c.later[0], c.later[1:]
	for _, part := range a.Parts {
		r := extmem.NewReader[A](d, part, mode)
		r.Ahead = 0
		c.parts = append(c.parts, r)
	}
	return c
}

// collect writes the next answers to the start of out, and returns their number: 0 at the end.
func (c *collector[A]) collect(out []A) (n int) {
	for n < len(out) && c.fillRoute() {
		if len(c.parts) > shortRoute {
			n += follow[uint16](c, out[n:])
		} else {
			n += follow[uint8](c, out[n:])
		}
	}
	if n == 0 {
		for _, part := range c.parts {
			part.Close()
		}
	}
	return n
}

func (c *collector[A]) fillRoute() bool {
	for !c.route.Fill() {
		if len(c.later) == 0 {
			return false
		}
		c.route, c.later = c.later[0], c.later[1:]
	}
	return true
}

// follow collects as many answers as fit in out, along the part of the route that is at hand.
func follow[R step, A comparable](c *collector[A], out []A) int {
	steps := extmem.Cast[R](c.route.Block)
	steps = steps[:min(len(steps), len(out))]
	heads, out := c.heads, out[:len(steps)]
	for i, part := range steps {
		h := &heads[part]
		if h.used == len(h.block) {
			h.advance(c.parts[part])
		}
		out[i] = h.block[h.used]
		h.used++
	}
	c.route.Block = c.route.Block[len(steps)*extmem.SizeOf[R]():]
	return len(steps)
}
