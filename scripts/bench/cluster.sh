#!/usr/bin/env bash
# Times two one-core workers against one process on two cores, on Task 1 with --preset paper SAC, and
# prints the bytes of a round. Both go on from one checkpoint, at which every phase has begun to learn.
# The times include starting, loading and saving. Run it on an idle machine.
#
#   scripts/bench/cluster.sh [PHASES [ROUNDS]]
set -euo pipefail
phases=${1:-4} rounds=${2:-3}
# shellcheck source=scripts/cluster-local.sh
. "$(dirname "$0")/../cluster-local.sh"

# field FOLDER KEY prints a number from a run's summary.
field() { sed -n "s/^ *\"$2\": *\([0-9.]*\).*/\1/p" "$scratch/$1/summary.json"; }

# train FOLDER STEPS [OPTION...] takes a run on to that many steps. It need not solve the task.
train() {
	parmod-train "$scratch/task.json" --preset paper --algo sac \
		--until budget --checkpoint-every 0 --resume -o "$scratch/$1" --steps "${@:2}" 2>"$scratch/$1.log" ||
		[ $? = 3 ] || { cat "$scratch/$1.log" >&2; exit 1; }
}

build_tools
ltlf2dfa "$root/examples/tasks/task01.ltlf" | tpc -n "$phases" >"$scratch/task.json"
echo "warming up" >&2
train start 1
while tail -n 1 "$scratch/start/metrics.jsonl" | grep -q '"updates":0[,}]'; do
	train start $(($(field start steps) + 1))
done
steps=$(($(field start steps) + rounds * phases * 256))
cp -R "$scratch/start" "$scratch/local"
cp -R "$scratch/start" "$scratch/cluster"

echo "timing $rounds rounds of $phases phases" >&2
train local "$steps" --workers 2
start_cluster
train cluster "$steps" --workers 1 --cluster "$url"
cmp "$scratch/local/policy.msgpack" "$scratch/cluster/policy.msgpack"

awk -v updates=$(($(field local updates) - $(field start updates))) -v start="$(field start seconds)" \
	-v here="$(field local seconds)" -v there="$(field cluster seconds)" 'BEGIN {
	here -= start; there -= start
	printf "in-process, two cores: %.2f s, %.0f updates/s\n", here, updates / here
	printf "two one-core workers:  %.2f s, %.0f updates/s, %.0f%% of that\n", there, updates / there, 100 * here / there
}'
grep -o 'cluster: .*' "$scratch/cluster.log"
