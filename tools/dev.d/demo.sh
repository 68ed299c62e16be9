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

# usage: read_and_check OLD PATCH [PUBLIC-KEY]
read_and_check() {
    local expected name found member=()
    while read -r expected name; do
        [[ ! -d $1 ]] || member=("${name#*/}")
        echo "Reading $name through the library:"
        found=$(timed_read "$1" "$2" "${member[@]}" "${@:3}" | sha256sum)
        [[ ${found%% *} == "$expected" ]] || fail "  The bytes differ from those of the deleted file."
        echo "  every byte is right: its SHA-256 is the deleted file's"
    done <"$2.sha256"
}

demo_signed_zip() {
    say "A game that lies in a ZIP, and a signed update that patches inside it"
    python3 -m support.wad 1.0/freedoom2.wad freedoom2.wad /dev/null
    mkdir zipped-1.{0,1}
    zip -qjX zipped-1.0/game.pk3 1.0/freedoom2.wad
    zip -qjXm zipped-1.1/game.pk3 freedoom2.wad
    diffr zipped-1.0 zipped-1.1 outside.vfp 2>/dev/null
    echo "An update that does not look inside the ZIP has $(size_of outside.vfp) bytes."
    make_and_forget zipped-1.0 zipped-1.1 inside.vfp --format vfp2
    openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out studio.pem
    openssl pkey -in studio.pem -pubout -out public.pem
    echo "\$ vfile-sign studio.pem inside.vfp"
    vfile-sign studio.pem inside.vfp
    read_and_check zipped-1.0 inside.vfp public.pem
    echo "With the key, another update under that signature is refused:"
    cp inside.vfp.sig outside.vfp.sig
    ! timed_read zipped-1.0 outside.vfp game.pk3 public.pem 2>&1 >/dev/null | sed 's/^/  /' || fail "It was taken."
}

command_demo() {
    need "${build_packages[@]}" freedoom openssl zip
    local wads=/usr/share/games/doom built=$PWD/build/demo
    configure demo -Ddefault_library=shared -Dsdl2=disabled -Dphysfs=disabled -Dmount=disabled -Doptimization=2
    compile "$built" tools/diffr tools/vfile-sign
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

    demo_signed_zip

    say "The change to one file as a PatchR patch, which ScummVM can load too"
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
