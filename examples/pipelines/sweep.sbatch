#!/usr/bin/env bash
#SBATCH --job-name=parmod-sweep
#SBATCH --array=0-9
#SBATCH --cpus-per-task=2
#SBATCH --time=0:30:00
#SBATCH --signal=B:TERM@60
#
# A sweep as a job array: two algorithms by five seeds. Each run stays on one machine,
# and needs no server. It leaves DIR/ALGO-SEED/, with its evaluation in eval.json.
#
#   ltlf2dfa task06.ltlf | tpc -n 10 >task.json
#   sbatch sweep.sbatch task.json sweep --env racecar
#
# Submit the same command again to go on with the runs that the time limit cut short.
set -euo pipefail
ranks=${1:?usage: sbatch sweep.sbatch RANKS DIR [OPTION...]} parent=${2:?name a folder for the runs}
shift 2

# These options say how to run an outside environment, which parmod-eval needs too.
environment=() options=("$@")
for i in "${!options[@]}"; do
  case ${options[i]} in
  --env-cmd | --env-timeout) environment+=("${options[i]}" "${options[i + 1]-}") ;;
  --env-cmd=* | --env-timeout=*) environment+=("${options[i]}") ;;
  esac
done

algos=(ppo sac)
algo=${algos[SLURM_ARRAY_TASK_ID % ${#algos[@]}]}
seed=$((SLURM_ARRAY_TASK_ID / ${#algos[@]} + 1))
folder=$parent/$algo-$seed

parmod-train "$ranks" --algo "$algo" --seed "$seed" --workers "${SLURM_CPUS_PER_TASK:-1}" -o "$folder" --resume "$@" &
run=$!
trap 'kill "$run"; wait "$run"; exit' TERM
wait "$run" || [ $? = 3 ] # a run that misses its goal is a result too
rm -f "$folder/eval.json" # it may be a link
parmod-eval "$folder" ${environment[@]+"${environment[@]}"} >"$folder/eval.json"
