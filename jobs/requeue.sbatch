#!/usr/bin/env bash
# An inversion that outlasts the time limit: it stops at a checkpoint shortly before the limit and queues itself again.
#   sbatch --ntasks=256 --time=4:00:00 jobs/requeue.sbatch --picks p.csv --stations s.csv --model m.csv --out run
# The warning must come at least one iteration before the limit; `--signal=B:USR1@SECONDS` changes its ten minutes.
# ANATOMO and LAUNCHER are as in single.sbatch.
#SBATCH --job-name=anatomo
#SBATCH --output=anatomo-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@600
set -uo pipefail

stopped_at_checkpoint=75
read -ra launcher <<<"${LAUNCHER:-srun --mpi=pmix}"
"${launcher[@]}" "${ANATOMO:-anatomo}" invert "$@" --resume &
child=$!

# Both srun and mpirun pass the signal on to the ranks. It also ends `wait`, which is then called again.
warned=false
trap 'warned=true; interrupted=true; kill -USR1 "$child"' USR1
interrupted=true
while $interrupted; do
    interrupted=false
    wait "$child"
    status=$?
done

if $warned && [ "$status" -eq "$stopped_at_checkpoint" ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
