#!/usr/bin/env bash
# Usage: demand.sh PATH_TO_DEMAND [ITEMS]. Items per second and peak memory of the demand example on a
# simulated inventory of 51 months, with 1 thread, 2 threads and 2 MPI ranks. Needs GNU time.
set -euo pipefail
demand=$1
items=${2:-20000}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$(dirname "$0")/../../examples/data/simulate.py" inventory "$items" 51 >"$work/inventory.csv"

measure() {
  local name=$1
  shift
  /usr/bin/time -o "$work/time" -f '%e %M' "$@" "$work/inventory.csv" --out "$work/out" >/dev/null
  awk -v name="$name" -v items="$items" -v sum="$(cksum <"$work/out/quantiles.csv")" \
    '{ printf "%-10s %6.0f items/s %6.0f MB   checksum %s\n", name, items / $1, $2 / 1024, sum }' "$work/time"
}

measure "2 threads" "$demand" --threads 2
((items < 1000000)) || exit 0
measure "1 thread" "$demand" --threads 1
if command -v mpirun >/dev/null; then
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 measure "2 ranks" mpirun -n 2 "$demand" --threads 1
fi
