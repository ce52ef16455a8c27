#!/usr/bin/env bash
# Trains Task 6 through a nats-server and two workers on loopback, then in one process, and checks
# that the two policies are the same bytes. Arguments go to both runs of parmod-train.
set -euo pipefail
# shellcheck source=scripts/cluster-local.sh
. "$(dirname "$0")/cluster-local.sh"

build_tools
start_cluster
ltlf2dfa "$root/examples/tasks/task06.ltlf" | tpc -n 10 >"$scratch/task.json"
flags=("$scratch/task.json" --env racecar --until success --together 0 "$@") # every phase has work from the start

echo "training on the cluster at $url" >&2
parmod-train "${flags[@]}" --cluster "$url" -o "$scratch/cluster"
echo "training in one process" >&2
parmod-train "${flags[@]}" --quiet -o "$scratch/local"

parmod-eval "$scratch/cluster"
cmp "$scratch/cluster/policy.msgpack" "$scratch/local/policy.msgpack"
echo "the two policies are the same bytes" >&2
