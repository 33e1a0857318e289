#!/bin/bash
# Runs a real Slurm with the two nodes n1 and n2 on loopback, from Debian's slurmctld, slurmd and
# slurm-client. It has no accounting and no authentication: while it runs, every user of this
# machine can run jobs as you. All its files are in DIR.
#
#   scripts/slurm.sh start DIR              prints the line that points Slurm's commands to it
#   scripts/slurm.sh stop-node DIR NODE     as in a power cut: its daemon and its jobs are killed
#   scripts/slurm.sh start-node DIR NODE
#   scripts/slurm.sh stop DIR
set -euo pipefail
PATH=$PATH:/usr/sbin
nodes=(n1 n2)

fail() {
	echo "slurm.sh: $*" >&2
	exit 1
}

# await runs a command until it succeeds, for 30 seconds at most.
await() {
	local end=$((SECONDS + 30))
	until "$@"; do
		((SECONDS < end)) || return 1
		sleep 0.1
	done
}

# The daemons listen on the address of the host's name. If that is no loopback address, they get another name.
address=$(getent -s files ahostsv4 "$(uname -n)" | awk 'NR == 1 { print $1 }') || true
host=$(uname -n) renamed=()
if [[ $address != 127.* ]]; then
	address=127.0.0.1 host=localhost renamed=(unshare --uts sh -c 'hostname localhost && exec "$@"' -)
fi

# sockets prints the local address of each socket on a port, in the kernel's hexadecimal.
sockets() {
	cat /proc/net/tcp* | awk -v port="$(printf ':%04X' "$1")" '$2 ~ port "$" { print $2 }'
}

configure() {
	local port
	until port=$((20000 + RANDOM % 10000)) && [[ -z $(sockets $port)$(sockets $((port + 1)))$(sockets $((port + 2))) ]]; do :; done
	echo "$port" >"$dir/port"
	cat >"$SLURM_CONF" <<-END
		ClusterName=bwtforge
		SlurmctldHost=${host%%.*}($address)
		SlurmctldPort=$port
		SlurmUser=$(id -un)
		SlurmdUser=$(id -un)
		AuthType=auth/none
		CredType=cred/none
		CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
		ProctrackType=proctrack/linuxproc
		TaskPlugin=task/none
		MpiDefault=none
		MailProg=/bin/true
		StateSaveLocation=$dir/state
		SlurmdSpoolDir=$dir/%n
		SlurmctldPidFile=$dir/controller.pid
		SlurmdPidFile=$dir/%n.pid
		SlurmctldLogFile=$dir/controller.log
		SlurmdLogFile=$dir/%n.log
		SelectType=select/cons_tres
		SelectTypeParameters=CR_CPU_Memory
		SlurmdParameters=config_overrides
		# The rest makes it quick to schedule and to requeue, and gives it limits that small builds meet.
		SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
		AuthInfo=cred_expire=5
		ReturnToService=2
		KillWait=2
		MaxArraySize=3
		NodeName=n1 NodeHostname=n1 NodeAddr=$address Port=$((port + 1)) CPUs=2 RealMemory=2048
		NodeName=n2 NodeHostname=n2 NodeAddr=$address Port=$((port + 2)) CPUs=2 RealMemory=2048
		PartitionName=main Nodes=n1,n2 Default=YES LLN=YES
		PartitionName=brief Nodes=n1,n2 MaxTime=1
	END
}

# launch starts a daemon, and notes its process.
launch() {
	local name=$1
	shift
	setsid "${renamed[@]}" "$@" -D -f "$SLURM_CONF" </dev/null >"$dir/$name.out" 2>&1 &
	echo $! >"$dir/$name.process"
}

# process prints the ID of a daemon, if that still is one of this cluster's.
process() {
	local id
	id=$(cat "$dir/$1.process" 2>/dev/null) && grep -qsaF "$SLURM_CONF" "/proc/$id/cmdline" && echo "$id"
}

halt() {
	local id
	id=$(process "$1") || return 0
	kill -KILL "$id"
	await test ! -e "/proc/$id/exe"
}

# halt_node kills a node's daemon, the processes that it lists for its jobs, and their shepherds.
halt_node() {
	local id parent ids=()
	for id in $(SLURMD_NODENAME=$1 scontrol listpids 2>/dev/null | awk '$1 + 0 > 1 { print $1 }'); do
		parent=$(awk '/^PPid:/ { print $2 }' "/proc/$id/status" 2>/dev/null) || continue
		ids+=("$id")
		if grep -qsx slurmstepd "/proc/$parent/comm"; then ids=("$parent" "${ids[@]}"); fi
	done
	halt "$1"
	((${#ids[@]} == 0)) || kill -KILL "${ids[@]}" 2>/dev/null || true
}

is_up() { [[ $(sinfo --noheader --nodes="$1" --partition=main --format=%t 2>/dev/null) =~ ^(idle|mix|alloc)$ ]]; }
listens() { [[ -n $(sockets "$1") ]]; }
is_empty() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }

stop() {
	if process controller >/dev/null; then
		scancel --quiet --user="$(id -un)" || true
		await is_empty || true
	fi
	for node in "${nodes[@]}"; do halt_node "$node"; done
	halt controller
}

start() {
	for program in slurmctld slurmd sbatch; do
		command -v $program >/dev/null || fail "there is no $program; install slurmctld, slurmd and slurm-client"
	done
	! process controller >/dev/null || fail "a cluster runs in $dir already"
	[[ ! -e $dir/state ]] || fail "$dir has held a cluster; choose an empty directory"
	mkdir "$dir/state" "${nodes[@]/#/$dir/}"
	configure
	trap 'tail "$dir"/*.out >&2; for name in "${nodes[@]}" controller; do halt "$name"; done' EXIT
	local port
	port=$(<"$dir/port")
	launch controller slurmctld
	await listens "$port" || fail "the controller did not start"
	for node in "${nodes[@]}"; do launch "$node" slurmd -N "$node"; done
	for node in "${nodes[@]}"; do await is_up "$node" || fail "$node did not start"; done
	for port in "$port" $((port + 1)) $((port + 2)); do
		[[ -z $(sockets "$port" | grep -v '^......7F:') ]] || fail "port $port is open beyond loopback"
	done
	trap - EXIT
	printf 'export SLURM_CONF=%q\n' "$SLURM_CONF"
}

(($# >= 2)) || fail "usage: slurm.sh start|stop DIR, or slurm.sh stop-node|start-node DIR NODE"
[[ $1 != start ]] || mkdir -p "$2"
dir=$(cd "$2" && pwd)
[[ $dir =~ ^[A-Za-z0-9_./-]+$ ]] || fail "slurm.conf cannot name $dir; choose a plainer directory"
export SLURM_CONF=$dir/slurm.conf
[[ $1 == start || -e $SLURM_CONF ]] || fail "there is no cluster in $dir"
case $1:${3-} in
start:) start ;;
stop:) stop ;;
stop-node:n[12])
	halt_node "$3"
	scontrol update NodeName="$3" State=DOWN Reason=stopped # or the controller would take minutes to notice
	;;
start-node:n[12])
	process "$3" >/dev/null || launch "$3" slurmd -N "$3"
	await is_up "$3" || fail "$3 did not start"
	;;
*) fail "unknown command or node: $1 ${3-}" ;;
esac
