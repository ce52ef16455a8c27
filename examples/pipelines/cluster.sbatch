#!/usr/bin/env bash
#SBATCH --job-name=parmod
#SBATCH --ntasks=5
#SBATCH --cpus-per-task=2
#SBATCH --time=1:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --no-kill
#
# One run over a whole allocation: a worker for each Slurm task, with nats-server and the
# coordinator on the first node. It needs ParMod and nats-server on PATH on every node.
#
#   ltlf2dfa task06.ltlf | tpc -n 10 >task.json
#   sbatch cluster.sbatch task.json run --env racecar --algo sac
#
# With --env-cmd, every node must be able to run that command. On a node with several networks,
# PARMOD_CLUSTER_ADDRESS says at which address the server listens.
# Shortly before the time limit the run is saved. Submit the same command again to go on.
set -euo pipefail
ranks=${1:?usage: sbatch cluster.sbatch RANKS DIR [OPTION...]} folder=${2:?name a folder for the run}
shift 2

# These options say how to run an outside environment, which the workers and parmod-eval need too.
environment=() options=("$@")
for i in "${!options[@]}"; do
  case ${options[i]} in
  --env-cmd | --env-timeout) environment+=("${options[i]}" "${options[i + 1]-}") ;;
  --env-cmd=* | --env-timeout=*) environment+=("${options[i]}") ;;
  esac
done

# The address at which other nodes reach this one: that of its name, unless that is a loopback one
# (127.0.1.1 on Debian), and then that of its first interface.
address=${PARMOD_CLUSTER_ADDRESS:-$(hostname -i 2>/dev/null | tr ' ' '\n' | grep -v -e '^127\.' -e : | grep -m 1 . || true)}
[ -n "$address" ] || read -r address _ <<<"$(hostname -I)"
: "${address:?this node has no address; set PARMOD_CLUSTER_ADDRESS}"

scratch=$(mktemp -d)
server='' workers=''
finish() {
  for pid in $workers $server; do
    kill "$pid" 2>/dev/null || true
    wait "$pid" || true
  done
  rm -rf "$scratch"
}
trap finish EXIT

# Other users can reach the port, so the server wants a token. No command line shows it.
PARMOD_CLUSTER_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
export PARMOD_CLUSTER_TOKEN
echo "authorization { token: \"$PARMOD_CLUSTER_TOKEN\" }" >"$scratch/nats.conf"
nats-server -js -c "$scratch/nats.conf" -a "$address" -p -1 -sd "$scratch" --ports_file_dir "$scratch" -l "$scratch/log" &
server=$!
until url=$(grep -so 'nats://[^"]*' "$scratch"/*.ports); do
  kill -0 "$server" || { cat "$scratch/log" >&2; exit 1; }
  sleep 0.1
done

# The run outlives a worker and its node, and so must the step, like the job.
cores=${SLURM_CPUS_PER_TASK:-1}
srun --quiet --export=ALL --cpus-per-task="$cores" --no-kill --kill-on-bad-exit=0 --wait=0 \
  parmod-train worker --cluster "$url" --workers "$cores" ${environment[@]+"${environment[@]}"} &
workers=$!

parmod-train "$ranks" --cluster "$url" --cluster-wait 60s -o "$folder" --resume "$@" &
coordinator=$!
trap 'kill "$coordinator"; wait "$coordinator"; exit' TERM
status=0
wait "$coordinator" || status=$?
[ "$status" = 0 ] || [ "$status" = 3 ] || exit "$status" # a run that misses its goal is a result too
parmod-eval "$folder" ${environment[@]+"${environment[@]}"}
[ "$status" = 0 ] || exit "$status"
