#!/usr/bin/env bash
# Builds the library with Clang's sanitizers in a folder of its own, and runs the C++ tests there.
#   tools/sanitize.sh address        all of them, under AddressSanitizer and UBSan
#   tools/sanitize.sh thread         the threaded receiver, under ThreadSanitizer
#   tools/sanitize.sh MODE --build   the build alone
# On Debian it needs the packages of `./run test`, clang and libclang-rt-dev.
set -euo pipefail

root=$(dirname "$(dirname "$(readlink -f "$0")")")
mode=${1-}
[[ $mode == address || $mode == thread ]] || { sed -n '2,6s/^# //p' "$0" >&2; exit 2; }
build=$root/build/$mode

[[ -f $build/build.ninja ]] ||
    CC=clang CXX=clang++ cmake -S "$root" -B "$build" -G Ninja -Wno-dev --log-level=WARNING \
        -DCMAKE_BUILD_TYPE=None -DCMAKE_UNITY_BUILD=ON -DENABLE_PYTHON=OFF -DZAKOTFS_SANITIZE="$mode"
cmake --build "$build" --target checks
[[ ${2-} != --build ]] || exit 0

suite=()
[[ $mode == address ]] || suite=(--test-suite=threads)
export UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=suppressions=$root/tests/cxx/tsan.supp
# Clang before 18 cannot place its shadow memory under the address randomization of new kernels.
exec setarch --addr-no-randomize "$build/tests/core_tests" "${suite[@]}"
