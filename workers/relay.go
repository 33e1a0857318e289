package workers

// Relay reports the progress of a whole job that fills this part, under that job's stage.
func (m Meter) Relay(p Progress) {
	const steps = 1 << 20
	m.stage = p.Stage
	m.Report(int64(p.Done*steps), steps)
}
