#!/bin/bash
# Strong scaling: runs a case on each number of ranks, then prints a table and draws DIR/scaling.png.
#   usage: [sbatch --ntasks=MOST | sbatch --nodes=MOST --exclusive] scaling.sh CASE DIR 1,2,4 [OPTION...]
# Outside a SLURM job it uses mpirun. CFMAX names the program if it is not on PATH.
#SBATCH --job-name=cfmax-scaling
set -euo pipefail

usage="usage: scaling.sh CASE DIR 1,2,4 [OPTION...]"
case_file=${1:?$usage}
folder=${2:?$usage}
IFS=', ' read -ra counts <<<"${3:?$usage}"
shift 3
cfmax=${CFMAX:-cfmax}

runs=()
for ranks in "${counts[@]}"; do
  launch=(mpirun -n "$ranks")
  if [[ -n ${SLURM_JOB_ID:-} ]]; then
    # With --nodes alone, SLURM sets no number of tasks: each processor can then take one.
    tasks=${SLURM_NTASKS:-$((SLURM_JOB_NUM_NODES * SLURM_CPUS_ON_NODE / ${SLURM_CPUS_PER_TASK:-1}))}
    per_node=$(((tasks + SLURM_JOB_NUM_NODES - 1) / SLURM_JOB_NUM_NODES))
    launch=(srun --ntasks="$ranks" --nodes="$(((ranks + per_node - 1) / per_node))")
  fi
  runs+=("$folder/ranks_$ranks")
  "${launch[@]}" "$cfmax" run "$case_file" --out "${runs[-1]}" --overwrite --quiet --set 'output.fields=[]' "$@"
done
"$cfmax" plot "${runs[@]}" | tee "$folder/scaling.txt"
cp "${runs[0]}/plots/scaling.png" "$folder/scaling.png"
