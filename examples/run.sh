#!/usr/bin/env bash
# Builds the forecast example and runs it on bundled data. With arguments, it runs on those instead.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
source "$root/cmake/packages.sh"
need_packages g++ make cmake libeigen3-dev libboost-dev

build=$root/build
# One program needs only a part of the compiled library. An existing build folder keeps its settings.
[[ -f $build/CMakeCache.txt ]] || first="-DCOUNTDIST_BUILD_TESTS=OFF -DCOUNTDIST_HEADER_ONLY=ON"
cmake -S "$root" -B "$build" ${first:-} --log-level=WARNING
cmake --build "$build" --target forecast --parallel "$(build_jobs)"

if (($# == 0)); then
  set -- "$root/examples/data/car_drivers.csv" --holdout 12 --horizon 12 --backtest 5
fi
"$build/examples/forecast" "$@"
