#!/bin/sh
# Fuzzes the examples' reader, or `load`, with libFuzzer and the address and undefined-behaviour sanitizers.
# Usage: tests/fuzz/run.sh [RUNS [reader|load]]. Needs clang++ and its runtime (libclang-rt-dev).
# A finding is saved in build-fuzz/; copy it to tests/fuzz/inputs/ or records/, which the tests replay.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
target=${2:-reader}
mkdir -p "$root/build-fuzz/corpus-$target"
cd "$root/build-fuzz"

if [ "$target" = reader ]; then
  sources="../examples/support/input/*.cpp ../examples/support/calendar.cpp ../examples/support/text.cpp"
  flags=""
  options="../tests/fuzz/inputs ../tests/examples/files -max_len=200 -rss_limit_mb=4096"
else
  sources=""
  flags="-I../include -I../tests -isystem /usr/include/eigen3"
  options="../tests/fuzz/records ../tests/released/stored -max_len=32768 -malloc_limit_mb=16"
fi
if [ ! -x "$target" ] || [ -n "$(find ../include ../examples/support ../tests/fuzz -name '*pp' -newer "$target")" ]; then
  printf '#include "%s"\n' $sources "../tests/fuzz/$target.cpp" >all.cpp
  clang++ -std=c++20 -gline-tables-only -D_GLIBCXX_ASSERTIONS -I../examples \
    -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION -fsanitize=fuzzer,address,undefined \
    -fno-sanitize-recover=all -O2 -fno-sanitize-coverage=trace-cmp,stack-depth $flags all.cpp -o "$target"
fi
# Recording the stack of every allocation is slow, and replaying a finding shows it anyway.
ASAN_OPTIONS=malloc_context_size=0:quarantine_size_mb=16 \
  "./$target" "corpus-$target" $options -runs="${1:-1000000}" \
  -timeout=30 -print_funcs=0 -entropic=0 -len_control=0 -print_final_stats=1
