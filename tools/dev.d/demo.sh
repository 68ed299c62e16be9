# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev demo`: reads the next version of a real game while only the last one is on disk.

# usage: size_of PATH...
size_of() {
    find "$@" -type f -printf '%s\n' | awk '{ total += $1 } END { print total }' |
        sed -E ':group; s/([0-9])([0-9]{3})(,|$)/\1,\2\3/; t group'
}

# usage: make_and_forget OLD NEW PATCH [DIFFR-OPTION...]
# Makes the patch, and deletes the new version, of which only the SHA-256 of each file is kept.
make_and_forget() {
    echo "\$ diffr ${4:+${*:4} }$1 $2 $3 && rm -r $2"
    diffr "${@:4}" "$1" "$2" "$3"
    echo "  $3 is $(size_of "$3") bytes, for a new version of $(size_of "$2") bytes"
    find "$2" -type f -print0 | sort -z | xargs -0 sha256sum >"$3.sha256"
    rm -r "$2"
}

# usage: read_and_check OLD PATCH
read_and_check() {
    local expected name found member=()
    while read -r expected name; do
        [[ ! -d $1 ]] || member=("${name#*/}")
        echo "Reading $name through the library:"
        found=$(timed_read "$1" "$2" "${member[@]}" | sha256sum)
        [[ ${found%% *} == "$expected" ]] || fail "  The bytes differ from those of the deleted file."
        echo "  every byte is right: its SHA-256 is the deleted file's"
    done <"$2.sha256"
}

command_demo() {
    need "${build_packages[@]}" freedoom
    local wads=/usr/share/games/doom built=$PWD/build/demo
    configure demo -Ddefault_library=shared -Dsdl2=disabled -Dphysfs=disabled -Dmount=disabled -Doptimization=2
    compile "$built" tools/diffr
    cc -O2 -Wall -Wextra -Iinclude docs/examples/timed_read.c -o "$built/tools/timed_read" \
        -L"$built/src" -Wl,-rpath,"$built/src" -lvfile
    PATH=$built/tools:$PATH
    rm -rf "$built/files"
    mkdir -p "$built"/files/{1.0,1.1/wads}
    cd "$built/files" || return

    say "An update for a whole game"
    echo "Version 1.0 is Debian's Freedoom. Version 1.1 has no monsters, which shifts nearly every byte"
    echo "of both WADs, and keeps them in another folder under other names."
    cp $wads/freedoom{1,2}.wad 1.0
    python3 -m support.wad 1.0/freedoom1.wad 1.1/wads/phase1.wad /dev/null
    python3 -m support.wad 1.0/freedoom2.wad 1.1/wads/phase2.wad /dev/null
    make_and_forget 1.0 1.1 update.vfp
    read_and_check 1.0 update.vfp

    say "The same change to one file as a PatchR patch, which ScummVM can load too"
    python3 -m support.wad 1.0/freedoom2.wad peaceful.wad /dev/null
    make_and_forget 1.0/freedoom2.wad peaceful.wad peaceful.patchr
    read_and_check 1.0/freedoom2.wad peaceful.patchr

    say "The same as a ZPF, the Ocarina of Time Randomizer's format"
    echo "ZPF patches N64 ROMs, so Freedoom's data is laid out as one."
    python3 -m support.cartridge 1.0/freedoom2.wad freedoom.z64 peaceful.z64
    make_and_forget freedoom.z64 peaceful.z64 peaceful.zpf --format zpf
    read_and_check freedoom.z64 peaceful.zpf

    say "No new version was written again. The old ones and the patches are in build/demo/files."
}
