# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev bench`: the builds that the benchmark compares.

first_release=92b228fb49c6d7079132e16af2b4c267ce8e2760

# Its library is timed by today's read_bench, so that the method is the same.
build_first_release() {
    local folder=$PWD/build/1.0.0
    [[ -d $folder-source ]] || git archive --prefix=1.0.0-source/ $first_release | tar -x -C build
    configure 1.0.0 "$folder-source" -Dtests=disabled -Ddefault_library=shared
    compile "$folder"
    mkdir -p "$folder/tests"
    cc -O2 -I"$folder-source/include" -Itests tests/bench/read_bench.c tests/support/counting.c \
        -L"$folder/src" -Wl,-rpath,"$folder/src" -lvfile -o "$folder/tests/read_bench"
}

command_bench() {
    need "${full_packages[@]}" git bindfs fuse3 openssl scummvm-tools freedoom g++ xdelta3 zstd zip p7zip-full
    command -v npm >/dev/null || need npm # Node.js from elsewhere brings its own, and conflicts with this
    {
        build_release
        configure zlib-only -Disal=disabled -Dtests=enabled
        compile build/zlib-only tests/read_bench
        ! git cat-file -e $first_release 2>/dev/null || build_first_release
    } >&2
    python3 tests/bench/bench.py build build/bench "$@" | tee build/bench.md
    say "The report is build/bench.md, and its chart build/bench/performance.svg" >&2
}
