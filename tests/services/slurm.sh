#!/usr/bin/env bash
# A SLURM cluster of one node, on loopback. It needs root, and Debian's slurm-wlm and munge.
#
#   slurm.sh start FOLDER PORT    uses PORT and the next; then export SLURM_CONF=FOLDER/slurm.conf
#   slurm.sh stop FOLDER
set -euo pipefail
folder=$(realpath -m "$2")
export SLURM_CONF=$folder/slurm.conf

start() {
  # The daemons can only be bound to the address that the machine's name resolves to.
  local name address
  name=$(hostname --short)
  address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
  if [[ $address != 127.* ]]; then
    echo "The name $name resolves to '$address'. Give it a loopback address in /etc/hosts." >&2
    exit 3
  fi
  mkdir -p "$folder/state" "$folder/spool"
  (umask 077 && head -c 1024 /dev/urandom >"$folder/munge.key")
  cat >"$SLURM_CONF" <<END
ClusterName=xcadence
SlurmctldHost=$name($address)
SlurmctldPort=$1
SlurmdPort=$(($1 + 1))
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$folder/munge.socket
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.log
# A container has no control groups to give.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=2
NodeName=$name NodeAddr=$address CPUs=4 RealMemory=16000
PartitionName=test Nodes=$name Default=YES MaxTime=INFINITE State=UP
END
  munged --force --socket "$folder/munge.socket" --key-file "$folder/munge.key" \
    --pid-file "$folder/munged.pid" --log-file "$folder/munged.log" --seed-file "$folder/munged.seed"
  slurmctld
  slurmd
  for _ in $(seq 300); do
    [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ] && return
    sleep 0.2
  done
  echo "SLURM did not come up. Its logs are in $folder." >&2
  exit 1
}

stop() {
  if [ -f "$folder/slurmctld.pid" ]; then
    scancel --partition test || true
    for _ in $(seq 50); do
      [ -z "$(squeue --noheader 2>/dev/null)" ] && break
      sleep 0.2
    done
  fi
  for daemon in slurmd slurmctld munged; do
    [ -f "$folder/$daemon.pid" ] && kill "$(cat "$folder/$daemon.pid")" || true
  done
}

case $1 in
start) start "$3" ;;
stop) stop ;;
*) echo "Usage: $0 start FOLDER PORT | stop FOLDER" >&2 && exit 2 ;;
esac
