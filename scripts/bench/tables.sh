#!/usr/bin/env bash
# Prints tables of docs/results.md: those named, or all. The tools are found on PATH. SEEDS, as in
# 1-10, replaces each table's own seeds. Run it from the top of the checkout, on an idle machine.
set -euo pipefail

# table TITLE TASKS SEEDS [FLAG...] [-- TRAINING FLAG...]
table() {
	printf '\n### %s\n\n' "$1"
	go run ./scripts/bench/paper -tasks "$2" -seeds "${SEEDS:-$3}" "${@:4}"
}

ppo() { table "First success, defaults" 1-13 1-10 -- --until success; }
sac() { table "First success, SAC" 1-9 1-10 -- --until success --algo sac --time 60s; }
unseen() {
	table "First success, defaults, other seeds and maps" 1-13 101-110 -- --until success
	table "First success, SAC, other seeds and maps" 1-9 101-110 -- --until success --algo sac --time 60s
}
converged() {
	local seeds
	for seeds in 1-10 101-110; do
		table "Converged, seeds $seeds" 1-9 "$seeds" -- "${apart[@]}"
		table "Converged, SAC, seeds $seeds" 7-9 "$seeds" -- --algo sac
	done
}

# The phases as the paper has them: each with a network of its own from the start, and no trials of other ways.
apart=(--together=0 --try-ways=false)

# Each other addition to the paper is turned off alone. Then the shapings are compared without any.
additions() {
	local flag plain=(--guide=0 --penalty=0 --inherit=false --observe=raw)
	for flag in --together=0 --guide=0 --penalty=0 --inherit=false --observe=raw --shaping={linear,paper,none}; do
		table "First success of separate phases with $flag" 1,4 1-10 -- --until success --steps 5e5 "${apart[@]}" "$flag"
	done
	for flag in progress linear paper none; do
		table "First success with no additions and --shaping=$flag" 4 1-10 -- --until success --steps 5e5 "${plain[@]}" --shaping="$flag"
	done
	for flag in --share=1 --share=0 --overshoot=0 --max-std=0; do
		table "Random maps with $flag" 1 1-3 -episodes 1000 -env waterworld:maps=random,size=20,horizon=200 -- --steps 1e6 "$flag"
	done
	table "Converged with --decays=0" 5 1-10 -- --decays=0
	table "First success of SAC with --phase-steps=0" 9 1-5 -- --until success --steps 1e5 --algo sac --phase-steps=0
}

general() {
	for method in parmod base; do
		local flags=(-- --method "$method" --steps 4e6)
		table "Random maps, $method" 1 1-3 -episodes 1000 -env waterworld:maps=random,size=20,horizon=200 "${flags[@]}"
		table "Larger random maps, $method" 2-3 1-3 -episodes 1000 -env waterworld:maps=random,size=30,horizon=300 "${flags[@]}"
		table "Random starts and noise, $method" 6 1-3 -episodes 1000 -env racecar:start=random,noise=0.1 "${flags[@]}"
	done
}

bfloat16() {
	if ! grep -qsw avx512_bf16 /proc/cpuinfo; then
		printf '\n### bfloat16\n\nLeft out: it needs Linux on a processor with AVX-512 BF16.\n'
		return
	fi
	table "First success, bfloat16" 1-13 1-10 -- --until success --bfloat16
	table "First success, SAC, bfloat16" 1-9 1-10 -- --until success --algo sac --time 60s --bfloat16
	table "Converged, bfloat16" 1,5 1-10 -- --bfloat16 "${apart[@]}"
}

kernels() {
	printf '\n### Kernels and environments\n\n'
	go test -run '^$' -bench 'Peak|Cube' ./internal/compute/kernel
	go test -run '^$' -bench Update -benchtime 100x ./internal/learn/sac
	go test -run '^$' -bench Step ./internal/env/...
}

scaling() {
	printf '\n### More workers and larger DFAs\n\n'
	scripts/bench/scaling.py
}

# PEERS holds the flags of peers.py, which name peers that were built elsewhere.
peers() {
	local flags
	read -ra flags <<<"${PEERS:-}"
	printf '\n### Beside other learners\n\n'
	if ((${#flags[@]})); then
		scripts/bench/peers.py "${flags[@]}"
	else
		echo "Left out: PEERS names none. See scripts/bench/peers.py --help."
	fi
}

# GYMNASIUM holds flags of beside_sb3.py, such as --tasks taxi. PARMOD_PYTHON has the suite's
# environments, and SB3_PYTHON has those and Stable-Baselines3.
gymnasium() {
	local flags
	read -ra flags <<<"--seeds ${SEEDS:-1-3} ${GYMNASIUM:-}"
	printf '\n### Tasks on Gymnasium environments\n\n'
	"${PARMOD_PYTHON:-python3}" scripts/bench/beside_sb3.py "${flags[@]}"
}

# ALL_TASKS holds arguments of all_tasks.py, such as the names of its own tables.
all-tasks() {
	local flags
	read -ra flags <<<"--seeds ${SEEDS:-1-3} ${ALL_TASKS:-}"
	printf '\n### One policy for every formula\n'
	scripts/bench/all_tasks.py "${flags[@]}"
}

# SCOREBOARD holds flags of scoreboard.py run, such as --tasks gym,wide.
scoreboard() {
	local flags
	read -ra flags <<<"--seeds ${SEEDS:-1-3} ${SCOREBOARD:-}"
	printf '\n### The scoreboard\n\n'
	"${PARMOD_PYTHON:-python3}" scripts/bench/scoreboard.py run "${flags[@]}"
}

long-tasks() {
	printf '\n### Long tasks and choices\n'
	scripts/bench/long_tasks.py --seeds "${SEEDS:-1-10}"
}

tables=(ppo sac unseen converged additions general bfloat16 kernels scaling peers scoreboard gymnasium all-tasks long-tasks)
(($#)) || set -- "${tables[@]}"
for name; do
	[[ " ${tables[*]} " == *" $name "* ]] || { echo "bench: no table is called $name; they are: ${tables[*]}" >&2; exit 2; }
	"$name"
done
