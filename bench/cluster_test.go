package bench

import "testing"

func TestClusterFigures(t *testing.T) {
	trial := &Trial{Samples: []Sample{{CPUSeconds: 10, Report: BuildReport{
		TaskCPUSeconds: 9, ChainCPUSeconds: 1.5, Tasks: []Task{{Memory: 800, PeakMemory: 400}, {Memory: 40, PeakMemory: 30}},
	}}}}
	if chain, peak, budget := chainSeconds.value(trial), taskPeak.value(trial), taskBudget.value(trial); chain != 2.5 || peak != 30 || budget != 40 {
		t.Errorf("a chain of %v s and %v of %v bytes, want 2.5 s and 30 of 40", chain, peak, budget)
	}
}
