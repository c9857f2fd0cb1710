#!/bin/bash
# A job that checkpoints ahead of its time limit and requeues itself until the case is finished.
#   usage: sbatch --ntasks=N --time=LIMIT requeue.sh CASE DIR [OPTION...]
# CFMAX names the program if it is not on PATH. A requeued job may get other nodes.
#SBATCH --job-name=cfmax
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

case_file=${1:?usage: sbatch requeue.sh CASE DIR [OPTION...]}
folder=${2:?usage: sbatch requeue.sh CASE DIR [OPTION...]}
shift 2

# The last task of an array has the array's own number, which would stand for all of its tasks.
job=$SLURM_JOB_ID
[[ -n ${SLURM_ARRAY_TASK_ID:-} ]] && job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# squeue prints the time left as [[D-]H:]MM:SS, or a word if there is no limit.
left=$(squeue --noheader --jobs="$job" --format=%L)
limit=()
[[ $left == *:* ]] && limit=(--wall-time "$left")

# Some sites kill all ranks when one exits with a status, which would hide status 3.
srun --kill-on-bad-exit=0 --wait=60 "${CFMAX:-cfmax}" run "$case_file" --out "$folder" --restart "${limit[@]}" "$@"
status=$?
if ((status == 3)); then
  scontrol requeue "$job"
fi
exit "$status"
