package slurm

import (
	"fmt"
	"strings"
)

// A line break gets quotes of its own. So no path can start a line that sbatch would take for
// options, or make the CR LF that it refuses.
var quoter = strings.NewReplacer("'", `'\''`, "\n", "''\n''")

func quote(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + quoter.Replace(word) + "'"
	}
	return strings.Join(quoted, " ")
}

// script returns the script of an array that runs one of the commands for each index. It fails
// once Slurm has requeued it more than so many times.
func script(prologue string, commands [][]string, requeues int) string {
	var s strings.Builder
	s.WriteString("#!/bin/sh\n" + prologue + "case ${SLURM_ARRAY_TASK_ID:-0} in\n")
	for index, command := range commands {
		fmt.Fprintf(&s, "%d) set -- %s ;;\n", index, quote(command))
	}
	fmt.Fprintf(&s, `*) echo "no task has the index $SLURM_ARRAY_TASK_ID"; exit 1 ;;
esac
if [ "${SLURM_RESTART_COUNT:-0}" -gt %d ]; then
	echo "the job has been requeued $SLURM_RESTART_COUNT times"
	exit 1
fi
printf 'on %%s: %%s\n' "$SLURMD_NODENAME" "$*"
"$@"
status=$?
[ "$status" -eq 0 ] || echo "the task ended with status $status"
exit "$status"
`, requeues)
	return s.String()
}
