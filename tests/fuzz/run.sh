#!/bin/sh
# Fuzzes the examples' reader with libFuzzer and the address and undefined-behaviour sanitizers.
# Usage: tests/fuzz/run.sh [RUNS]. Needs clang++ and its runtime (libclang-rt-dev).
# A finding is saved in build-fuzz/; copy it to tests/fuzz/inputs/, which the tests replay.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
mkdir -p "$root/build-fuzz/corpus"
cd "$root/build-fuzz"

if [ ! -x reader ] || [ -n "$(find ../examples/support ../tests/fuzz -name '*pp' -newer reader)" ]; then
  printf '#include "%s"\n' ../examples/support/input/*.cpp ../examples/support/calendar.cpp \
    ../examples/support/text.cpp ../tests/fuzz/reader.cpp >all.cpp
  clang++ -std=c++20 -O2 -gline-tables-only -D_GLIBCXX_ASSERTIONS -I../examples \
    -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION -fno-sanitize-coverage=trace-cmp,stack-depth \
    -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all all.cpp -o reader
fi
# Recording the stack of every allocation is slow, and replaying a finding shows it anyway.
ASAN_OPTIONS=malloc_context_size=0:quarantine_size_mb=16 \
  ./reader corpus ../tests/fuzz/inputs ../tests/examples/files -runs="${1:-1000000}" -max_len=200 \
  -timeout=30 -rss_limit_mb=4096 -print_funcs=0 -entropic=0 -len_control=0 -print_final_stats=1
