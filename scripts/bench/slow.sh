#!/usr/bin/env bash
# Trains a task of one phase on a simulator that sleeps for 10 ms a step: in one process, with 16 cores allowed, and on
# four workers of four cores. It prints the steps a second of each, and compares their policies. The simulator only
# sleeps, so two idle cores will do. The server and each worker are in network namespaces that end with the script.
# It finds the tools, nats-server and parmod-gym on PATH.
#
#   scripts/bench/slow.sh [STEPS [CASE...]]     the cases are 1, 16 and cluster
set -euo pipefail
if [ -z "${PARMOD_BENCH_INSIDE:-}" ]; then
	PARMOD_BENCH_INSIDE=1 exec unshare --map-root-user --net "$0" "$@"
fi
steps=${1:-20000} cases=("${@:2}")
[ ${#cases[@]} -gt 0 ] || cases=(1 16 cluster)
slow=$(cd "$(dirname "$0")" && pwd)/suites/wide/slow.py
env="parmod-gym $slow:Slow --label-function $slow:rooms --horizon 150"
scratch=$(mktemp -d) started=()
trap 'kill ${started[@]+"${started[@]}"} 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

# await TEXT LOG waits until the last process that was started has written a text, and fails if it ends first.
await() {
	until grep -qs "$1" "$2"; do
		kill -0 $! 2>/dev/null || { cat "$2" >&2; exit 1; }
		sleep 0.1
	done
}

start_cluster() {
	ip link set lo up
	ip link add name hub type bridge
	ip address add 10.0.0.1/24 dev hub
	ip link set hub up
	nats-server -js -a 10.0.0.1 -sd "$scratch" -l "$scratch/server.log" &
	started+=($!)
	await 'Server is ready' "$scratch/server.log"
	for n in 2 3 4 5; do
		GOMAXPROCS=4 unshare --net bash -c "until ip link show port$n &>/dev/null; do sleep 0.1; done
			ip address add 10.0.0.$n/24 dev port$n && ip link set port$n up &&
			until ip link show port$n | grep -q 'state UP'; do sleep 0.1; done &&
			exec parmod-train worker --cluster nats://10.0.0.1 --env-cmd \"\$0\"" "$env" 2>"$scratch/worker$n.log" &
		started+=($!)
		while [ "$(readlink /proc/$!/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.1; done
		ip link add name "hub$n" type veth peer name "port$n" netns $!
		ip link set "hub$n" master hub up
		await 'waiting for runs' "$scratch/worker$n.log"
	done
}

# train CASE CORES [OPTION...] prints the speed of a whole run, and from its first validation to its last but one.
train() {
	GOMAXPROCS=$2 parmod-train "$scratch/task.json" --env-cmd "$env" --steps "$steps" -o "$scratch/$1" "${@:3}" \
		2>"$scratch/$1.log" || [ $? = 3 ] || { cat "$scratch"/*.log >&2; exit 1; }
	jq -rs --arg name "$1" '.[-1] as $run | .[0] as $a | .[-3] as $b |
		"\($name): \($run.steps / $run.seconds | round) steps/s in all, \(($b.steps - $a.steps) / ($b.seconds - $a.seconds) | round) once started"' \
		"$scratch/$1/metrics.jsonl" "$scratch/$1/summary.json"
	cmp "$scratch/$1/policy.msgpack" "$scratch/${cases[0]}/policy.msgpack"
}

ltlf2dfa -f 'F r22' | tpc -n 1 >"$scratch/task.json"
for case in "${cases[@]}"; do
	if [ "$case" = cluster ]; then
		start_cluster
		train cluster 4 --cluster nats://10.0.0.1 --cluster-wait 1m
		grep -h 'other workers' "$scratch"/worker*.log | tail -n 1
	else
		train "$case" "$case"
	fi
done
echo "the policies are the same"
