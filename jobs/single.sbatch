#!/usr/bin/env bash
# One run. Everything after the script's name goes to anatomo:
#   sbatch --ntasks=64 --time=2:00:00 jobs/single.sbatch invert --picks p.csv --stations s.csv --model m.csv --out run
# ANATOMO names the program if it is not on PATH. LAUNCHER=mpirun is for a Slurm without PMIx.
#SBATCH --job-name=anatomo
#SBATCH --output=anatomo-%j.log
set -euo pipefail

read -ra launcher <<<"${LAUNCHER:-srun --mpi=pmix}"
exec "${launcher[@]}" "${ANATOMO:-anatomo}" "$@"
