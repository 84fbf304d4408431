#!/usr/bin/env bash
# tools/fuzz.sh TARGET [SECONDS] fuzzes one target, by default for ten minutes.
#   C++, with libFuzzer, ASan and UBSan:  header, synchronizer
#   Python, with Atheris:                 capture, arrays, instruments, recorders, iq_table,
#                                         zmq_header, link_file, path_file
# A finding is written to tests/fuzz/findings/, where `./run test` replays it from then on.
set -euo pipefail

root=$(dirname "$(dirname "$(readlink -f "$0")")")
target=${1-}
case $target in
header | synchronizer)
    "$root/tools/sanitize.sh" address --build
    export UBSAN_OPTIONS=print_stacktrace=1
    fuzzer=(setarch --addr-no-randomize "$root/build/address/tests/fuzz_$target")
    # At its pace, libFuzzer would not otherwise get past inputs of one or two steps.
    [[ $target == header ]] || fuzzer+=(-len_control=0 -max_len=128)
    ;;
capture | arrays | instruments | recorders | iq_table | zmq_header | link_file | path_file)
    [[ -d $root/build/atheris ]] ||
        "$root/run" python -m pip install --quiet --target "$root/build/atheris" atheris==3.0.0
    export PYTHONPATH=$root/build/atheris OPENBLAS_NUM_THREADS=1
    fuzzer=("$root/run" python "$root/tests/fuzz/with_atheris.py" "$target")
    ;;
*) sed -n '2,6s/^# //p' "$0" >&2; exit 2 ;;
esac

mkdir -p "$root/build/corpus/$target" "$root/tests/fuzz/findings"
time "${fuzzer[@]}" "$root/build/corpus/$target" -max_total_time="${2-600}" -timeout=60 \
    -rss_limit_mb=2048 -print_final_stats=1 -report_slow_units=60 \
    -artifact_prefix="$root/tests/fuzz/findings/$target-"
