#!/usr/bin/env bash
# Compares measured phases with TPC's and with random ones, by the steps to --until success. All have the same number
# of phases and the same rewards. A seed's TPC run is also its measuring run; the other two train from nothing under
# that seed. The default task has nine letters, of which three are far away and six are a step from the one before.
# It needs ParMod's tools on the PATH, keeps its runs in OUT, and prints a table.
#
#   [N=4] [REWARD_N=4] [SEEDS='1 2 3'] [TASK=FILE] [SCENE=FILE] scripts/bench/measured-phases.sh OUT [TRAINING OPTION...]
set -euo pipefail
out=${1:?name a folder for the runs}
shift
examples=$(dirname "$0")/../examples
ranks=(-n "${N:-4}" --reward-n "${REWARD_N:-${N:-4}}")
task=${TASK:-$examples/tasks/uneven.ltlf} scene=${SCENE:-$examples/scenes/uneven.json}

# train ARM SEED [OPTION...] trains on the ranks on stdin. A task that is not solved is a result.
train() {
	parmod-train --env "$scene" --until success --steps 1e6 --workers 1 --quiet --force -o "$out/$1/$2" --seed "${@:2}" \
		2>"$out/log" || [ $? = 3 ] || { cat "$out/log" >&2; exit 1; }
}

mkdir -p "$out"
ltlf2dfa "$task" >"$out/dfa.json"
runs=()
for seed in ${SEEDS:-1 2 3 4 5 6 7 8 9 10}; do
	tpc "${ranks[@]}" "$out/dfa.json" | train tpc "$seed" "$@"
	parmod-eval edges "$out/tpc/$seed" | tpc "${ranks[@]}" | train measured "$seed" "$@"
	tpc "${ranks[@]}" --random "$seed" "$out/dfa.json" | train random "$seed" "$@"
	runs+=("$out"/{tpc,measured,random}/"$seed")
done
parmod-eval report "${runs[@]}" --to markdown --names "$(dirname "$task")"
