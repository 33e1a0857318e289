package bench

import "math"

// The tasks of a build in shards run one at a time, each in a process of its own, as on a cluster.
// Both sides have one thread, so that neither's CPU time includes waiting for another.

var (
	ourWhole  = build("multi-in-memory", "--kind multi --method memory").with("multi-in-memory", func(p *program) { p.threads = 1 })
	ourShards = build("multi-8-shards", "--kind multi --shards 8 --processes").with("multi-8-shards", func(p *program) { p.threads = 1 })
	// In this budget no shard is sorted in memory, and the largest tables leave no room for the marks.
	ourShards40 = ourShards.within(40)

	cpuSeconds = metric{"CPU time", Seconds, median(func(s Sample) float64 { return s.CPUSeconds })}
	// What is in no task, such as reading the input, counts towards the chain.
	chainSeconds = metric{"tasks", Seconds, median(func(s Sample) float64 {
		if s.Report.TaskCPUSeconds == 0 {
			return math.NaN()
		}
		return s.CPUSeconds - s.Report.TaskCPUSeconds + s.Report.ChainCPUSeconds
	})}

	taskPeak   = metric{"peak memory of a task", Bytes, func(t *Trial) float64 { return orNaN(fullestTask(t).PeakMemory) }}
	taskBudget = metric{"budget of a task", Bytes, func(t *Trial) float64 { return orNaN(fullestTask(t).Memory) }}
)

// A Task is a task of a build in shards, with the memory that it was given and that it took.
type Task struct {
	Name       string  `json:"name"`
	CPUSeconds float64 `json:"cpu_seconds"`
	Memory     int64   `json:"memory"`
	PeakMemory int64   `json:"peak_memory"`
}

// fullestTask returns the task of any run that has come nearest to its budget.
func fullestTask(t *Trial) (fullest Task) {
	var most float64
	for _, sample := range t.Samples {
		for _, task := range sample.Report.Tasks {
			if share := float64(task.PeakMemory) / float64(task.Memory); share > most {
				fullest, most = task, share
			}
		}
	}
	return fullest
}

func orNaN(size int64) float64 {
	if size == 0 {
		return math.NaN()
	}
	return float64(size)
}

var clusterSuite = []Job{
	job("shards", "CPU time of all tasks in 8 shards / of one build in memory", genomes, cpuSeconds.of(ourShards), cpuSeconds.of(ourWhole), atMost(4)),
	job("shards-chain", "CPU time of the longest chain of tasks / of all", genomes, chainSeconds.of(ourShards), cpuSeconds.of(ourShards), atMost(0.25)),
	job("cap-tasks", "peak memory of the fullest task / its budget", genomes, taskPeak.of(ourShards), taskBudget.of(ourShards), eachAtMost(1)),
	job("cap-tasks-40m", "the same in 40 MiB", genomes, taskPeak.of(ourShards40), taskBudget.of(ourShards40), eachAtMost(1)),
}
