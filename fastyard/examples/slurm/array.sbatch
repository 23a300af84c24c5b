#!/bin/bash
# Fills one result folder from a job array. With fastyard on the PATH:
#
#     sbatch array.sbatch study.toml /shared/out
#
# Submit it again to finish whatever pre-emption or the time limit left undone, whole or as
# one task. Further arguments go to `fastyard run`.
#SBATCH --job-name=fastyard
#SBATCH --array=0-3
#SBATCH --cpus-per-task=2
#SBATCH --mem-per-cpu=500M
#SBATCH --time=04:00:00
#SBATCH --requeue

set -euo pipefail
study=${1:?give the study file}
out=${2:?give the result folder}
shard=$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT
# Only an array from 0 with no gaps tells the shares. Any other task does all that is missing.
if (( ${SLURM_ARRAY_TASK_MAX:-$SLURM_ARRAY_TASK_ID} >= SLURM_ARRAY_TASK_COUNT )); then
    shard=0/1
fi
exec fastyard run "$study" -o "$out" "${@:3}" \
    --shard "$shard" --workers "${SLURM_CPUS_PER_TASK:-1}"
