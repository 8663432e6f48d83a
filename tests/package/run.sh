#!/usr/bin/env bash
# Usage: run.sh ROUTE...  Builds and runs a separate project that gets countdist by each route:
# moved (an installed prefix, moved afterwards), archive (CPack), subdirectory, fetch (the last commit),
# pkg-config. A route that ends in +compiled links countdist::compiled. One that ends in +math provides
# a standalone Boost::math, and one in +headers has Boost's headers without its CMake files. Those two
# are only configured.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cmake -S "$root" -B "$work/library" -DCOUNTDIST_BUILD_TESTS=OFF -DCOUNTDIST_BUILD_EXAMPLES=OFF >/dev/null
for route in "$@"; do
  library=countdist
  [[ $route != *+compiled ]] || library=compiled
  case ${route%+*} in
    moved)
      cmake --install "$work/library" --prefix "$work/first" >/dev/null
      rm -rf "$work/second place"
      mv "$work/first" "$work/second place"
      options=("-DCMAKE_PREFIX_PATH=$work/second place")
      ;;
    archive)
      (cd "$work/library" && cpack >/dev/null)
      mkdir "$work/unpacked"
      tar -xzf "$work"/library/countdist-*.tar.gz -C "$work/unpacked" --strip-components=1
      options=("-DCMAKE_PREFIX_PATH=$work/unpacked")
      ;;
    subdirectory) options=(-DSOURCE=subdirectory "-DLOCATION=$root") ;;
    fetch) options=(-DSOURCE=fetch "-DLOCATION=file://$root" "-DREVISION=$(git -C "$root" rev-parse HEAD)") ;;
    pkg-config)
      cmake --install "$work/library" --prefix "$work/$route" >/dev/null
      read -ra flags <<<"$(PKG_CONFIG_PATH=$work/$route/share/pkgconfig pkg-config --cflags --libs countdist)"
      "${CXX:-c++}" -std=c++20 "$root/tests/package/main.cpp" "${flags[@]}" -o "$work/$route/downstream"
      echo -n "$route: "
      "$work/$route/downstream"
      continue
      ;;
    *) echo "Unknown route: $route" >&2 && exit 2 ;;
  esac
  [[ $route != *+math ]] || options+=(-DSTANDALONE_MATH=ON)
  if [[ $route == *+headers ]]; then
    mkdir -p "$work/bare/include"
    ln -sfn /usr/include/boost "$work/bare/include"
    options+=(-DCMAKE_DISABLE_FIND_PACKAGE_Boost=ON "-DBoost_ROOT=$work/bare" -DCMAKE_EXPORT_COMPILE_COMMANDS=ON)
  fi
  cmake -S "$root/tests/package" -B "$work/$route" "${options[@]}" "-DLIBRARY=$library" >/dev/null
  if [[ $route == *+math ]]; then
    grep -q 'BOOST_MATH_STANDALONE.*main.cpp' "$work/$route/compile_commands.json"
    echo "$route: uses Boost::math"
    continue
  fi
  if [[ $route == *+headers ]]; then
    grep -q 'bare/include.*main.cpp' "$work/$route/compile_commands.json"
    echo "$route: finds Boost's headers"
    continue
  fi
  cmake --build "$work/$route" --parallel 2 >/dev/null
  echo -n "$route: "
  "$work/$route/downstream"
done
