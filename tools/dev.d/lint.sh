# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev lint`: the formatters and the analysers.

# usage: project_files FIND-TEST...
project_files() {
    find .ci docs include src tests tools -type f "$@" | sort
}

command_check_format() {
    project_files -name '*.[ch]' | xargs clang-format --dry-run --Werror
}

# Scripts are known by their suffix or their first line. Those in dev.d are read as part of tools/dev.
command_check_shell() {
    {
        project_files \( -name '*.sh' -o -name '*.bash' \) -not -path 'tools/dev.d/*'
        project_files -not -name '*.*' | xargs awk 'FNR == 1 && /^#!.*sh$/ { print FILENAME }'
    } | xargs shellcheck -x -a
}

command_check_python() {
    project_files -name '*.py' -not -path 'tests/cli/*' |
        MYPYPATH=tests:tests/bench:tools/build xargs mypy --strict --explicit-package-bases --cache-dir build/mypy
}

command_check_includes() {
    tools/build/check_includes.py
}

command_check_symbols() {
    tools/build/check_symbols.py build/release
}

# One file at a time, or the analyser carries state from one to the next.
command_tidy() {
    local flags=(-DVFILE_WITH_{OPENSSL,ISAL,ZSTD,LZMA}"=1" -DTOOLS_WITH_{LIBARCHIVE,FS,DIFF,THREADS}"=1")
    [[ $1 != src/digest/md5_own.c && $1 != src/platform/thread_none.c ]] || flags=(-DVFILE_WITH_DEFAULTS=0)
    [[ $1 != tests/ports/check/* ]] || flags+=(-Itests/ports/check)
    # The analyser's default of 225000 states for each function would take a quarter of CI's time.
    flags+=(-Xclang -analyzer-config -Xclang max-nodes=75000)
    quietly clang-tidy --quiet "$1" -- -std=c11 -D_XOPEN_SOURCE=700 -DFUZZ_SIGNATURE='"PK"' "${flags[@]}" \
        -Iinclude -Isrc -Itools -Itests -isystem/usr/include/{fuse3,SDL2}
}

command_lint() {
    need "${full_packages[@]}" clang-format clang-tidy shellcheck mypy
    build_release
    say "clang-format, shellcheck, mypy, the floors, and clang-tidy"
    {
        printf 'check-%s\n' python shell format includes symbols
        # Code for other targets needs their headers; `tools/dev ports` compiles it with -Werror.
        project_files -name '*.c' -not -name '*_windows.c' -not -path '*/firmware/*' | sed 's/^/tidy /'
    } | xargs -P "$(nproc)" -L 1 tools/dev
    say "Lint found nothing"
}
