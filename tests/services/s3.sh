#!/usr/bin/env bash
# An S3 server on loopback. It needs `weed`, from conda-forge's seaweedfs.
#
#   s3.sh start FOLDER PORT    serves on PORT, and uses the next seven; the key and secret are "test"
#   s3.sh stop FOLDER          a later start with the same FOLDER and PORT has the same objects
set -euo pipefail
folder=$(realpath -m "$2")

start() {
  mkdir -p "$folder/data"
  cat >"$folder/s3.json" <<END
{"identities": [{"name": "test", "actions": ["Admin", "Read", "Write", "List", "Tagging"],
                 "credentials": [{"accessKey": "test", "secretKey": "test"}]}]}
END
  cd "$folder"
  setsid weed server -dir=data -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false \
    -s3 -s3.config=s3.json -s3.port.iceberg=0 -s3.port="$1" -s3.port.grpc=$(($1 + 1)) \
    -master.port=$(($1 + 2)) -master.port.grpc=$(($1 + 3)) \
    -volume.port=$(($1 + 4)) -volume.port.grpc=$(($1 + 5)) \
    -filer.port=$(($1 + 6)) -filer.port.grpc=$(($1 + 7)) \
    -master.electionTimeout=500ms -master.volumeSizeLimitMB=64 -volume.max=100 \
    -volume.minFreeSpace=100MiB -volume.preStopSeconds=0 </dev/null >>weed.log 2>&1 &
  echo $! >weed.pid
  for _ in $(seq 600); do
    (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null && return
    sleep 0.1
  done
  echo "SeaweedFS did not come up. Its log is $folder/weed.log." >&2
  exit 1
}

stop() {
  [ -f "$folder/weed.pid" ] || return 0
  local pid
  pid=$(cat "$folder/weed.pid")
  rm "$folder/weed.pid"
  kill "$pid" 2>/dev/null || return 0
  # It waits for idle connections to close, long after its files are safe.
  for _ in $(seq 50); do
    kill -0 "$pid" 2>/dev/null || return 0
    sleep 0.1
  done
  kill -9 "$pid" 2>/dev/null || true
}

case $1 in
start) start "$3" ;;
stop) stop ;;
*) echo "Usage: $0 start FOLDER PORT | stop FOLDER" >&2 && exit 2 ;;
esac
