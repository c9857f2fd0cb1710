#!/usr/bin/env bash
# Runs a command while a private SLURM of one node listens on the loopback address. Needs root.
#   usage: slurm.sh STATE_FOLDER COMMAND...
set -euo pipefail
state=$1
shift
node=$(hostname -s)
export SLURM_CONF=$state/slurm.conf

printf '%s\n' ClusterName=cfmax SlurmUser=root "SlurmctldHost=$node(127.0.0.1)" SlurmctldPort=16817 SlurmdPort=16818 \
  CommunicationParameters=NoInAddrAny,NoCtldInAddrAny "AuthInfo=socket=$state/auth,cred_expire=10" \
  "StateSaveLocation=$state/controller" "SlurmdSpoolDir=$state/node" "SlurmctldPidFile=$state/controller.pid" \
  "SlurmdPidFile=$state/node.pid" ProctrackType=proctrack/linuxproc TaskPlugin=task/none MpiDefault=pmix \
  SelectType=select/cons_tres SlurmdParameters=config_overrides "NodeName=$node NodeAddr=127.0.0.1 CPUs=2" \
  "PartitionName=only Nodes=ALL Default=YES" >"$SLURM_CONF"

daemons=()
finish() {
  # The daemons must outlive the jobs, or a job that hangs is left behind.
  scancel --partition=only --signal=KILL || true
  await sh -c '! squeue --noheader | grep -q .' || true
  kill "${daemons[@]}"
  wait
}
daemon() {
  "$@" >"$state/$1.log" 2>&1 &
  daemons+=("$!")
}
await() {
  for _ in {1..150}; do
    "$@" && return
    sleep 0.2
  done
  tail "$state"/*.log >&2
  return 1
}

mungekey --keyfile="$state/key"
daemon munged --foreground --force --key-file="$state/key" --socket="$state/auth" --pid-file="$state/auth.pid" \
  --seed-file="$state/auth.seed"
trap finish EXIT
await test -S "$state/auth"
daemon slurmctld -D
daemon slurmd -D
await sh -c 'sinfo --noheader --states=idle --format=%T | grep -qx idle'
"$@"
