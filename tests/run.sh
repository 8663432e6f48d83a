#!/usr/bin/env bash
# Builds the tests and examples in build/, and runs the tests. Arguments go to CMake.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
source "$root/cmake/packages.sh"
need_packages g++ make cmake libeigen3-dev libboost-dev catch2

# The tests run in the build folder, where a relative path would lead nowhere.
[[ ! -d ${COUNTDIST_DATA_DIR:-} ]] || COUNTDIST_DATA_DIR=$(cd "$COUNTDIST_DATA_DIR" && pwd)

build=$root/build
cmake -S "$root" -B "$build" -DCOUNTDIST_BUILD_TESTS=ON -DCOUNTDIST_HEADER_ONLY=OFF --log-level=WARNING "$@"
cmake --build "$build" --parallel "$(build_jobs)"
ctest --test-dir "$build" --output-on-failure --no-tests=error --parallel "$(build_jobs)"

if skipped=$(grep -c 'SKIPPED' "$build/Testing/Temporary/LastTest.log"); then
  echo "SKIPPED $skipped tests that need the public data sets: see docs/contributing.md."
fi
