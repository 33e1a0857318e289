package lfwalk

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/bwtforge/bwtforge/internal/store"
	"github.com/bwtforge/bwtforge/workers"
)

const (
	// lanes is how many walks a worker advances together.
	lanes         = 64
	stopsPerClaim = 128
)

// A lane is one walk under way. It fills its page from the end, so that pieces are in text order.
type lane struct {
	row, link     int64
	at, floor     int64 // text[floor:at] is free
	piece, began  int64
	minRow, minAt int64
}

// A team is one worker's lanes.
type team[S store.Symbol] struct {
	*Walk[S]
	ctx     context.Context
	meter   workers.Meter
	claimed *atomic.Int64

	nextStop, endStop int64
}

func (t *team[S]) run() {
	var all [lanes]lane
	busy := all[:0]
	for len(busy) < lanes && t.start(&all[len(busy)]) {
		busy = all[:len(busy)+1]
	}
	for len(busy) > 0 {
		t.loadLinks(busy)
		if !t.advance(busy) {
			continue
		}
		for i := len(busy) - 1; i >= 0; i-- {
			if l := &busy[i]; l.row == noRow && !t.resume(l) {
				*l, busy = busy[len(busy)-1], busy[:len(busy)-1]
			}
		}
	}
}

// loadLinks does nothing else, so that the processor keeps many loads in flight.
func (t *team[S]) loadLinks(busy []lane) {
	table := t.table
	for i := range busy {
		busy[i].link = table.link(busy[i].row)
	}
}

// noRow marks a lane that has reached a stop or a terminator.
const noRow = -1

// advance makes a step in each lane, and reports whether any has ended.
func (t *team[S]) advance(busy []lane) (ended bool) {
	table, text, rows := t.table, t.text, t.rows
	circular, walked := !t.Kind.Terminated(), t.walked()
	for i := range busy {
		l := &busy[i]
		if l.link >= rows {
			l.row, ended = noRow, true
			continue
		}
		if l.at == l.floor {
			t.turnPage(l)
		}
		if circular {
			table.setLink(l.row, walked)
			if l.row < l.minRow {
				l.minRow, l.minAt = l.row, l.at
			}
		}
		l.at--
		text[l.at] = table.symbol(l.row)
		l.row = l.link
	}
	return ended
}

// resume ends a lane's piece at the link that it has met, and starts another if any is left.
func (t *team[S]) resume(l *lane) bool {
	if l.link == t.terminal() {
		t.closePiece(l, noPiece)
	} else {
		t.closePiece(l, l.link-t.stopLink(0))
	}
	return t.start(l)
}

// start makes the first step from the next stop that nobody has taken.
func (t *team[S]) start(l *lane) bool {
	for t.nextStop < t.endStop || t.claimStops() {
		id := t.nextStop
		t.nextStop++
		p := &t.pieces[id]
		if p.taken {
			continue
		}
		if p.next == t.terminal() {
			p.next = noPiece
			continue
		}
		if l.at == l.floor {
			t.claimPage(l)
		}
		l.piece, l.began, l.minRow, l.minAt = id, l.at, p.minRow, l.at
		l.at--
		t.text[l.at], l.row = t.table.symbol(p.minRow), p.next
		return true
	}
	return false
}

func (t *team[S]) claimStops() bool {
	t.nextStop = t.claimed.Add(stopsPerClaim) - stopsPerClaim
	t.endStop = min(t.nextStop+stopsPerClaim, t.anchors+t.samples)
	return t.nextStop < t.endStop
}

func (t *team[S]) claimPage(l *lane) {
	const pagesPerReport = 256
	page := t.usedPages.Add(1)
	l.at = page * int64(t.Page)
	l.floor = l.at - int64(t.Page)
	if page%pagesPerReport == 0 {
		t.meter.Report(page, t.pages)
	}
	workers.Check(t.ctx.Err())
}

// turnPage continues a walk whose page is full as a new piece.
func (t *team[S]) turnPage(l *lane) {
	id := t.usedPieces.Add(1) - 1
	t.closePiece(l, id)
	t.claimPage(l)
	l.piece, l.began, l.minRow, l.minAt = id, l.at, math.MaxInt64, l.at
}

func (t *team[S]) closePiece(l *lane, next int64) {
	t.pieces[l.piece] = piece{
		offset: l.at, length: uint16(l.began - l.at), next: next,
		minRow: l.minRow, minAt: uint16(l.began - l.minAt),
	}
}
