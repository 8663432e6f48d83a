#!/usr/bin/env bash
# Usage: run.sh EXAMPLES_DIR [PART...]. Checks that what was released still works with this checkout
# and the example programs in EXAMPLES_DIR. The parts are examples, headers, members and manual; by default all.
set -euo pipefail
examples=$(realpath "${1:?give the folder of the built examples}")
shift
cd "$(dirname "$0")"
root=$(realpath ../..)
source "$root/cmake/packages.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
  echo "tests/released: $*" >&2
  exit 1
}

# must MESSAGE COMMAND...: runs the command, and shows its output only if it fails.
must() {
  "${@:2}" >"$work/log" 2>&1 </dev/null || { cat "$work/log" >&2 && fail "$1"; }
}

# check_run PROGRAM ARGUMENT...: the program lists each flag in its help, and runs with them.
check_run() {
  local word
  must "$1 --help fails" "$examples/$1" --help
  for word in "${@:2}" --out; do
    [[ $word != -* ]] || grep -qE -- "(^|[ ,])${word%%=*}([ ,]|$)" "$work/log" ||
      fail "$1 --help no longer lists $word"
  done
  rm -rf "$work/out"
  must "this no longer runs: $*" env -C "$root/examples/data" "$examples/$1" "${@:2}" --out "$work/out"
}

# check_choices PROGRAM,... FLAG CHOICE...
check_choices() {
  local program choice
  for program in ${1//,/ }; do
    must "$program --help fails" "$examples/$program" --help
    for choice in "${@:3}"; do
      grep -qE -- "^ *$2 ([^ ]*\|)?$choice([| ]|$)" "$work/log" || fail "$program $2 no longer offers $choice"
    done
  done
}

# check_rows FILE "CELLS | CELLS ...": the rows below the header start with these cells.
check_rows() {
  local cells row line=1
  while read -r -d '|' cells; do
    line=$((line + 1))
    row=$(sed -n "${line}p" "$work/out/$1")
    [[ $row, == "$cells",* ]] || fail "line $line of $1 must start with $cells but is '$row' after: ${run[*]}"
  done <<<"$2|"
}

check_examples() {
  local first rest run file columns runs=0
  # Without -r, a backslash continues a line.
  while read first rest; do
    case $first in
      '' | '#') ;;
      '$')
        read -ra run <<<"$rest"
        check_run "${run[@]}"
        runs=$((runs + 1))
        ;;
      '?') check_choices $rest ;;
      rows) check_rows "$file" "$rest" ;;
      *)
        file=$first
        [[ -s $work/out/$first ]] || fail "$first is no longer written by: ${run[*]}"
        columns=$(head -n 1 "$work/out/$first")
        [[ -z $rest || $columns, == "$rest",* ]] ||
          fail "$first must start with the columns $rest but has $columns after: ${run[*]}"
        ;;
    esac
  done <examples.txt
  echo "examples: $runs runs keep their flags, files, columns and rows"
}

# declarations HEADER: a using-declaration for each name that the header gave.
declarations() {
  awk -v header="$1" '
    function declare(word,  words, n, i) {
      if (seen[word]++) return
      if (word !~ /\.hpp$/) { print "using countdist::" word ";"; return }
      n = split(names[word ":"], words)
      for (i = 1; i <= n; ++i) declare(words[i])
    }
    !/^#/ { for (i = 2; i <= NF; ++i) names[$1] = names[$1] " " $i }
    END { declare(header) }' names.txt
}

clang=(clang++ -std=c++20 -Wall -Wextra -Wconversion -Wshadow -Werror -I"$root/include" -isystem /usr/include/eigen3)

check_headers() {
  local header
  # Eigen is most of each header's cost, so it is parsed once.
  echo '#include <Eigen/Core>' >"$work/eigen.hpp"
  must "Eigen does not compile" \
    "${clang[@]}" -fpch-instantiate-templates -x c++-header "$work/eigen.hpp" -o "$work/eigen.pch"
  while read -r header; do
    grep -q "^${header#countdist/}:" names.txt || fail "names.txt has no line for $header"
    { echo "#include <$header>" && declarations "${header#countdist/}"; } >"$work/${header//\//-}.cpp"
    echo "$work/${header//\//-}.cpp"
  done <headers.txt >"$work/users"
  must "a header no longer compiles alone with all its names" \
    xargs -a "$work/users" -n 1 -P "$(build_jobs)" "${clang[@]}" -include-pch "$work/eigen.pch" -fsyntax-only
  echo "headers: $(wc -l <headers.txt) compile alone and keep their names"
}

check_members() {
  awk '/^#/ { next }
       $1 == "enum" { for (i = 3; i <= NF; ++i) print "static_assert(int(" $2 ":" $i ") == " values[$2]++ ");"; next }
       { for (i = 2; i <= NF; ++i) print "static_assert(sizeof(&" $1 ":" $i ") > 0);" }' members.txt >"$work/members.inc"
  must "a function or member is gone, or has gained an overload" \
    "${clang[@]}" -DCOUNTDIST_COMPILED -I"$work" -fsyntax-only members.cpp
  echo "members: $(wc -l <"$work/members.inc") keep their address or value"
}

check_manual() {
  must "the manual's project no longer configures" cmake -S manual -B "$work/manual"
  must "the manual's programs no longer compile" cmake --build "$work/manual"
  must "the manual's programs no longer do what their pages said" "$work/manual/manual"
  echo "manual: $(grep 'All tests passed' "$work/log")"
}

(($# > 0)) || set -- examples headers members manual
for part in "$@"; do "check_$part"; done
