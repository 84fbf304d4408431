#!/usr/bin/env bash
# tools/check_install.sh [--build FOLDER] [--for-real] [WAY ...]
# Installs in each way (home, system, deb, wheel, git; by default all) under a scratch folder, then
# runs the main job, GRC's block list and the simulated USRP from there, and uninstalls.
# It builds a clone of HEAD, and deletes that before it runs anything.
#   --build FOLDER   takes home, system and deb from this build, and sees that nothing refers to it
#   --for-real       system and deb go to /usr/local and /usr: for root in a throwaway system
set -euo pipefail

root=$(dirname "$(dirname "$(readlink -f "$0")")")
python=/usr/bin/python3
build='' borrowed='' for_real='' ways=()
while (($#)); do
    case $1 in
    --build) build=$(readlink -f "$2"); shift ;;
    --for-real) for_real=yes ;;
    home | system | deb | wheel | git) ways+=("$1") ;;
    *) sed -n '2,7s/^# //p' "$0" >&2; exit 2 ;;
    esac
    shift
done
((${#ways[@]})) || ways=(home system deb wheel git)

scratch=$(mktemp -d)
source=$scratch/source
blocks=$(find "$root/grc" -name 'zakotfs_*.block.yml' | wc -l)
unset PYTHONPATH GRC_BLOCKS_PATH UHD_MODULE_PATH SOAPY_SDR_PLUGIN_PATH LD_LIBRARY_PATH
export SOAPY_SDR_ROOT=$scratch # which holds no real radio's driver
mkdir "$scratch"/{user,work,manifests}
cd "$scratch/work"

# Installing rewrites the list that the owner of a build would uninstall from.
borrow_build() {
    exec 9>"$build/lock"
    flock 9
    borrowed=$build/install_manifest.txt
    [[ ! -f $borrowed ]] || cp "$borrowed" "$scratch/kept"
}
return_build() {
    [[ $borrowed ]] || return 0
    if [[ -f $scratch/kept ]]; then mv "$scratch/kept" "$borrowed"; else rm -f "$borrowed"; fi
    borrowed=''
    exec 9>&-
}
trap 'return_build; rm -rf "$scratch"' EXIT

fail() { echo "check_install: $way: $*" >&2; exit 1; }
quietly() { "$@" >"$scratch/log" 2>&1 || { tail -n 40 "$scratch/log" >&2; fail "failed: $*"; }; }
as_user() { env -i HOME="$scratch/user" PATH=/usr/local/bin:/usr/bin:/bin LANG=C.UTF-8 "$@"; }

need_source() { [[ -d $source ]] || git clone --quiet "$root" "$source"; }
need_build() {
    [[ ! $build ]] || return 0
    need_source
    build=$source/build
    quietly cmake -S "$source" -B "$build" -G Ninja
    quietly cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}
install_to() {
    need_build
    quietly cmake --install "$build" --prefix "$1"
    cp "$build/install_manifest.txt" "$scratch/manifests/$way"
}
# With the build in a fixed place beside the sources, a compiler cache serves every way.
pip_of() { quietly "$scratch/$way/bin/pip" "$1" --config-settings build-dir=build-wheel "${@:2}"; }
new_venv() { quietly $python -m venv --system-site-packages "$scratch/$way"; }
# Where a system-wide installation lands.
stage() { [[ $for_real ]] || echo "$scratch/$way"; }

make_home() { HOME=$scratch/user install_to "$scratch/user/.local"; mv "$scratch"/{user/.local,home}; }
make_system() { DESTDIR=$scratch/system install_to /usr/local; }
make_deb() { need_build; quietly cpack --config "$build/CPackConfig.cmake" -B "$scratch/debs"; }
make_wheel() { need_source; new_venv; pip_of wheel --no-deps --wheel-dir "$scratch/wheels" "$source"; }
make_git() { need_source; new_venv; pip_of install "git+file://$source"; }

# prove PREFIX PYTHON [VARIABLE=VALUE ...]
prove() {
    local prefix=$1 interpreter=$2 settings=("${@:3}")
    quietly as_user "${settings[@]}" "$prefix/bin/zakotfs" doctor
    # What a real USRP needs of the host is no part of the installation.
    ! grep -q ^warning <(sed '/^Only a real USRP/,$d' "$scratch/log") || fail "$(<"$scratch/log")"
    quietly as_user "${settings[@]}" "$prefix/bin/zakotfs" loopback --packets 20 --channel awgn --json
    grep -q '"received": 20,' "$scratch/log" || fail "loopback lost packets"
    quietly as_user "${settings[@]}" "$interpreter" "$root/tools/check_installed.py" "$prefix" "$blocks"
    echo "$way: doctor is content, loopback delivers 20 of 20, $(grep ^GRC "$scratch/log")"
}

# A staged system installation must lie where Python and GRC would look without being told.
prove_system_wide() {
    local prefix=$1 stage packages
    stage=$(stage)
    [[ $stage ]] || { prove "$prefix" $python; return; }
    packages=$(dirname "$(find "$stage" -type d -path '*-packages/gnuradio')")
    $python -c 'import site; print(*site.getsitepackages(), sep="\n")' |
        grep -xF "${packages#"$stage"}" >/dev/null ||
        fail "Python does not look in ${packages#"$stage"}"
    prove "$stage$prefix" $python PYTHONPATH="$packages" \
        GRC_BLOCKS_PATH="$stage$prefix/share/gnuradio/grc/blocks"
}

prove_cxx_project() {
    quietly cmake -S "$1/share/gnuradio/examples/zakotfs/cxx" -B cxx-$way -G Ninja \
        -DCMAKE_PREFIX_PATH="$1"
    quietly cmake --build cxx-$way
    quietly as_user cxx-$way/round_trip $way.cf32
    quietly as_user "$1/bin/zakotfs" rx $way.cf32 --output $way.txt
    grep -q '^hello from C++' $way.txt || fail "zakotfs rx does not decode the C++ project's burst"
    echo "$way: an outside C++ project builds and runs"
}

stands_alone() {
    ! grep -rlF -e "$root/" -e "$source/" "$1" >&2 || fail "those files refer to the checkout"
    [[ -z $(find "$1" -lname '/*') ]] || fail "a link leads out of the prefix"
}
uninstall() { quietly cmake -DMANIFEST="$scratch/manifests/$way" -P "$root/cmake/uninstall.cmake"; }
is_gone() {
    local left
    left=$(find "$@" -name '*zakotfs*')
    [[ ! $left ]] || fail "uninstalling left $left"
    echo "$way: uninstalling leaves nothing"
}

prove_home() {
    local prefix=$scratch/user/.local
    mkdir -p "$prefix" && cp -a "$scratch/home/." "$prefix"
    stands_alone "$prefix"
    prove "$prefix" $python GRC_BLOCKS_PATH="$prefix/share/gnuradio/grc/blocks"
    prove_cxx_project "$prefix"
    uninstall
    is_gone "$prefix"
}

prove_system() {
    stands_alone "$scratch/system"
    [[ ! $for_real ]] || cp -a "$scratch/system/usr/local/." /usr/local
    prove_system_wide /usr/local
    DESTDIR=$(stage) uninstall
    is_gone "$(stage)/usr/local"
}

prove_deb() {
    local deb=("$scratch"/debs/gr-zakotfs_*.deb)
    dpkg-deb --extract "${deb[0]}" "$scratch/deb"
    stands_alone "$scratch/deb"
    echo "$way: depends on $(dpkg-deb --field "${deb[0]}" Depends)"
    quietly apt-get install --yes "${deb[0]}" "--simulate=$([[ $for_real ]] && echo no || echo yes)"
    prove_system_wide /usr
    [[ $for_real ]] || return 0
    quietly apt-get remove --yes gr-zakotfs
    is_gone /usr/{bin,include,lib,share}
}

prove_venv() {
    local venv=$scratch/$way numpy='import numpy; print(numpy.__file__)'
    [[ $("$venv/bin/python" -c "$numpy") == "$($python -c "$numpy")" ]] ||
        fail "pip replaced the system's NumPy"
    prove "$venv" "$venv/bin/python" GRC_BLOCKS_PATH="$venv/share/gnuradio/grc/blocks"
    quietly "$venv/bin/pip" uninstall --yes gr-zakotfs
    is_gone "$venv"
}
prove_wheel() { quietly "$scratch/wheel/bin/pip" install "$scratch"/wheels/*.whl; prove_venv; }
prove_git() { prove_venv; }

[[ ! $build ]] || borrow_build
for way in "${ways[@]}"; do "make_$way"; done
return_build
rm -rf "$source"
for way in "${ways[@]}"; do "prove_$way"; done
