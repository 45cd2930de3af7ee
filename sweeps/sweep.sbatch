#!/bin/bash
# sbatch sweep.sbatch SPEC DIR [OPTIONS OF djsc-sweep launch]
#
# All nodes must see the Python environment of djsc-sweep. Ray uses every CPU that the job gets.
# Shortly before the time limit the job queues itself again, and then resumes the run.
#SBATCH --job-name=djsc-sweep
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@90
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# If your cluster needs commands such as `module load`, put them here.

# The job looks in this folder if djsc-sweep is not on its PATH, as with --export=NONE.
installed_in=''

spec=${1:?usage: sbatch sweep.sbatch SPEC DIR} out=${2:?usage: sbatch sweep.sbatch SPEC DIR}
shift 2
MOST_RESTARTS=20
HEAD_WAIT_S=300

# --recompute deletes rows. After a restart it would delete those that this job has just computed.
options=()
while (($#)); do
    if ((${SLURM_RESTART_COUNT:-0})) && [[ $1 == --recompute || $1 == --recompute=* ]]; then
        echo "The job was restarted, so --recompute is not applied again." >&2
        [[ $1 == *=* ]] || shift
    else
        options+=("$1")
    fi
    shift
done

command -v djsc-sweep >/dev/null || PATH=${installed_in:+$installed_in:}$PATH
for program in djsc-sweep ray python; do
    if ! command -v "$program" >/dev/null; then
        echo "$program was not found. Set installed_in in the job's script to its folder." >&2
        exit 2
    fi
done
# The steps need the variables of this script, whatever --export has let into the job.
export PATH SLURM_EXPORT_ENV=ALL
# With these, some versions of srun would give a step only a part of the job's CPUs on a node.
unset SLURM_CPUS_PER_TASK SRUN_CPUS_PER_TASK SLURM_TRES_PER_TASK

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
# Ray sends one report even with its statistics off, so that is aimed at a closed local port.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
export scratch=/tmp/djsc-$SLURM_JOB_ID-$RANDOM

# A host's own name may resolve to loopback, so each takes its address on the way to another.
address_towards() {
    python -c 'import socket, sys
probe = socket.socket(type=socket.SOCK_DGRAM)
probe.connect((sys.argv[1], 9))
print(probe.getsockname()[0])' "$1"
}

# Every port is a free one, so that jobs can share a node. Slurm ends this with its step.
ray_node() {
    echo "CPUs for Ray on $SLURMD_NODENAME: $SLURM_CPUS_ON_NODE" >&2
    ray start --block --num-cpus="$SLURM_CPUS_ON_NODE" \
        --object-store-memory=500000000 --min-worker-port=0 --max-worker-port=0 \
        --dashboard-agent-listen-port=0 "$@" >/dev/null
}
export -f address_towards ray_node

stop_ray() {  # Ending an srun ends its own step, and nothing else.
    for step in $(jobs -rp); do kill "$step" 2>/dev/null || true; done
    wait
    srun --quiet --overlap --ntasks-per-node=1 rm -rf "$scratch" || true
}
without_noise() { grep --line-buffered -v -e 'CANCELLED AT' -e ': Killed$' >&2 || true; }
trap stop_ray EXIT

head=$SLURMD_NODENAME  # The node that runs this script.
other=$(scontrol show hostnames "$SLURM_JOB_NODELIST" | grep -vxF "$head" | tail -n 1 || true)
address=$(scontrol show node "${other:-$head}" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')
head_ip=$(address_towards "$address")
port=$(python -c 'import socket; s = socket.socket(); s.bind(("", 0)); print(s.getsockname()[1])')
export head_ip port
step=(srun --quiet --overlap --ntasks-per-node=1 --whole --cpu-bind=none)

"${step[@]}" --nodes=1 --ntasks=1 --nodelist="$head" bash -c 'ray_node --head --port="$port" \
    --node-ip-address="$head_ip" --temp-dir="$scratch" --include-dashboard=false' \
    2> >(without_noise) &
head_step=$!
until [ -S "$scratch/session_latest/sockets/raylet" ]; do
    if ! kill -0 "$head_step" 2>/dev/null || ((SECONDS > HEAD_WAIT_S)); then
        echo "Ray did not start on $head." >&2
        exit 1
    fi
    sleep 0.5
done
if ((others = SLURM_JOB_NUM_NODES - 1)); then  # They take work as soon as they have joined.
    "${step[@]}" --nodes=$others --ntasks=$others --exclude="$head" --no-kill --wait=0 \
        bash -c 'ray_node --address="$head_ip:$port" \
        --node-ip-address="$(address_towards "$head_ip")"' 2> >(without_noise) &
fi

djsc-sweep launch "$spec" --out "$out" --address "$head_ip:$port" ${options[@]+"${options[@]}"} &
launch=$! out_of_time=false code=0
trap 'out_of_time=true; kill "$launch"' USR1
wait "$launch" || code=$?
if $out_of_time; then
    wait "$launch" && exit 0 || code=$?
    if ((${SLURM_RESTART_COUNT:-0} < MOST_RESTARTS)); then
        echo "Out of time. The job is queued again, to resume the run." >&2
        stop_ray
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Out of time and of restarts. To resume, submit the job again without --recompute." >&2
    fi
fi
exit "$code"
