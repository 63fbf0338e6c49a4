#!/bin/sh
# One peer for each task of a job array. They may start at any time during the run.
#
#     sbatch --array=1-32 peers.sbatch swarm.token RUN_HOST:PORT
#
# A peer waits for the next run when one ends, so cancel the array with scancel when you are done.
#SBATCH --job-name=swarmfront
#SBATCH --cpus-per-task=1
#SBATCH --time=4:00:00
# At the time limit Slurm signals the models too. This tells the peer alone, a minute before.
#SBATCH --signal=B:TERM@60
exec swarmfront peer --token-file "$1" --join "$2" --allow-exec --slots "$SLURM_CPUS_PER_TASK" \
    --name "task-$SLURM_ARRAY_TASK_ID" --cache "${TMPDIR:-/tmp}/swarmfront-$(id -u)"
