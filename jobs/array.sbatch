#!/usr/bin/env bash
# One inversion for each settings file of a list. Task N reads line N and writes to OUT/<the file's name without .toml>:
#   ls settings/*.toml > list.txt
#   sbatch --array=1-8 --ntasks=16 jobs/array.sbatch list.txt OUT --picks p.csv --stations s.csv --model m.csv
# A task that is submitted again goes on from its checkpoint. ANATOMO and LAUNCHER are as in single.sbatch.
#SBATCH --job-name=anatomo
#SBATCH --output=anatomo-%A-%a.log
set -euo pipefail

list=${1:?give the list of settings files} out=${2:?give the output folder}
shift 2
config=$(sed -n "${SLURM_ARRAY_TASK_ID:?submit with --array}{s/\r\$//;p}" -- "$list")
if [ -z "$config" ]; then
    echo "error: $list has no line $SLURM_ARRAY_TASK_ID" >&2
    exit 1
fi
read -ra launcher <<<"${LAUNCHER:-srun --mpi=pmix}"
exec "${launcher[@]}" "${ANATOMO:-anatomo}" invert "$@" --config "$config" --out "$out/$(basename -- "$config" .toml)" --resume
