package lyndon

// A factor starts wherever the suffix is smaller than all longer ones. So a text can be factored
// in pieces, on all workers, once each piece knows the least suffix that starts before it:
//
//  1. each piece finds the least suffix that starts in it (Least);
//  2. one worker compares those in order, which is a comparison for each piece (Openers);
//  3. each piece that has a new least suffix lists its factors (Starts).
//
// On a periodic text every one of these comparisons runs to the end. The first two steps give up
// where they run long, and the text must then be taken as one piece, which is quick for such a text.

// Least returns where the least suffix of the first n symbols starts, of those in [lo, hi).
// It reports false if it would have to read further beyond hi than the piece is long.
func (t Text[S]) Least(lo, hi, n int64) (least int64, ok bool) {
	return t.walk(lo, lo, hi, min(n, 2*hi-lo), n, func(int64, bool) {})
}

// Openers takes the results of Least for consecutive pieces, and replaces each by the least up to
// that piece. It reports false if that takes comparing more than budget symbols.
func (t Text[S]) Openers(least []int64, n, budget int64) bool {
	for i := 1; i < len(least); i++ {
		reach := min(n, least[i]+budget)
		matched, greater := t.compare(least[i-1], least[i], reach)
		if budget -= matched; reach < n && least[i]+matched == reach {
			return false
		}
		if greater {
			least[i] = least[i-1]
		}
	}
	return true
}

// Starts calls visit for each factor of the first n symbols that starts in [lo, hi), and says
// whether it differs from the factor before. open is the last start before lo; or 0 if lo is.
func (t Text[S]) Starts(open, lo, hi, n int64, visit func(start int64, differs bool)) {
	if lo == 0 && hi > 0 {
		visit(0, true)
	}
	t.walk(open, lo, hi, n, n, visit)
}

// walk visits each suffix in [lo, hi) that is smaller than that at least and all since, and returns
// the last. It reads no further than reach, and reports false if that is not enough.
func (t Text[S]) walk(least, lo, hi, reach, n int64, visit func(start int64, differs bool)) (last int64, ok bool) {
	for {
		at, matched := t.nextSmaller(least, max(lo, least+1), hi, reach)
		if at >= hi {
			return least, true
		}
		if reach < n && at+matched == reach {
			return 0, false
		}
		// What lies between the two is a factor, and as many whole copies follow as the match covers.
		length := at - least
		for copies := matched / length; copies >= 0; copies-- {
			if least+length >= hi {
				return least, true
			}
			least += length
			visit(least, copies == 0)
		}
	}
}
