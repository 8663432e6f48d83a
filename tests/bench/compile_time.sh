#!/usr/bin/env bash
# The time to build a small program with each header, over that of one with Eigen/Core alone.
# Each is the least of three builds at -O2; set CXX and CXXFLAGS to change the compiler and add flags.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
TIMEFORMAT=%R
read -ra flags <<<"${CXXFLAGS:-}"
compile=("${CXX:-g++}" -std=c++20 -O2 "${flags[@]}" -I "$root/include" -isystem /usr/include/eigen3)

# time_build LABEL [ARGUMENT...]: of main.cpp, linking included.
time_build() {
  seconds=$(for _ in 1 2 3; do
    { time "${compile[@]}" "$work/main.cpp" "${@:2}" -o "$work/main"; } 2>&1
  done | sort -n | head -n 1)
  base=${base:-$seconds}
  awk -v label="$1" -v s="$seconds" -v base="$base" 'BEGIN { printf "%-48s %5.2f s %5.2f\n", label, s, s / base }'
}

# measure HEADER STATEMENTS
measure() {
  printf '#include <%s>\nint main(int n, char**) { %s }\n' "$1" "$2" >"$work/main.cpp"
  time_build "$1"
}

# A line for logp alone, and one for logp, cdf and sample.
distribution() {
  measure "countdist/distributions/$1.hpp" "return countdist::$2.logp(n) < -3;"
  measure "countdist/distributions/$1.hpp" \
    "countdist::Rng rng; const auto d = countdist::$2; return d.logp(n) < d.cdf(d.sample(rng));"
}

measure Eigen/Core 'return n;'
distribution poisson 'Poisson(n)'
distribution gen_poisson 'GenPoisson(n, 0.2)'
distribution neg_binomial 'NegBinomial(n, 2.0)'
distribution multi_stage 'MultiStage(0.5, 0.5, n)'
for header in distributions/custom likelihood hmm regression ar1 structural pooling countdist; do
  measure "countdist/$header.hpp" 'return n;'
done

awk '/^```/ { inside = ($0 == "```cpp"); next } inside' "$root/README.md" >"$work/main.cpp"
time_build "The README's program"
"${compile[@]}" -c "$root/include/countdist/compiled.cpp" -o "$work/compiled.o"
time_build "The same with countdist::compiled" -DCOUNTDIST_COMPILED "$work/compiled.o"
echo '#include <countdist/compiled.cpp>
int main() {}' >"$work/main.cpp"
time_build "countdist::compiled itself"
