#!/usr/bin/env bash
# Fail a build, with a counterexample and its picture, if a controller can break its requirements. Writes to ./safety-gate.
# Usage: safety-gate.sh [REQUIREMENTS CLOSED_LOOP [LEAST_SUCCESS_RATE [STEPS]]]
# By default it tries a cruise controller, which fails about one episode in 2,000.
set -euo pipefail

plant=$(dirname "$0")/../cruise/cruise
loop=${2:-"parmod-gym '$plant.py:Cruise' --state gap,v,dv,a,jerk --controller '$plant.py:pid'"}
mkdir -p safety-gate
rm -f safety-gate/counterexample.png
ltlf2dfa "${1:-$plant.spec}" | tpc >safety-gate/task.json

# For a policy, put its run's folder in place of --task, and leave out --controller.
check() {
	local status=0 first=safety-gate/$1/001.json
	parmod-eval "$@" --task safety-gate/task.json --env-cmd "$loop" -o "safety-gate/$1" --force | tee "safety-gate/$1.json" || status=$?
	if [ "$status" = 3 ] && [ -e "$first" ]; then
		parmod-eval replay "$first" --env-cmd "$loop" --plot safety-gate/counterexample.png
		echo "see $first and safety-gate/counterexample.png" >&2
	fi
	return "$status"
}

check verify --min-success "${3:-0.99}"
check falsify --steps "${4:-5e5}"
