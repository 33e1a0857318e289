// Package axis chooses the numbers along the axes of pictures.
package axis

// Step returns the least of 1, 2, 5, 10, 20 and so on that goes into span at most so many times.
func Step(span, most int64) int64 {
	step := int64(1)
	for i := 0; span/step > most; i++ {
		step = step / []int64{1, 2, 1}[i%3] * []int64{2, 5, 2}[i%3]
	}
	return step
}
