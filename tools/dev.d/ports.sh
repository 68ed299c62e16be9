# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev ports`: cross builds, run under emulators.

# usage: linux_port PORT CC CPU ENDIAN EMULATOR
linux_port() {
    cross_zlib "$1" "$2"
    cross_zstd "$1" "$2"
    cross_configure "$1" "$1" "$2" linux "$3" "$4" "$5" -Dtests=enabled -Ddefault_library=static \
        -Dstdio=enabled -Dc_link_args=-static
    compile "build/ports/$1"
    run_tests "ports/$1"
}

# usage: require_instruction OBJDUMP BUILD PATTERN
require_instruction() {
    echo "XOR by vector instruction: $("$1" -d --no-show-raw-insn "build/$2/src/libvfile-unsealed.a.p/core_xor.c.o" | grep -E "$3" | tail -n 1)" |
        grep -E "$3"
}

port_musl() {
    need musl-tools
    linux_port musl musl-gcc "$(uname -m)" little env
}

port_powerpc() {
    need qemu-user gcc-powerpc-linux-gnu libc6-dev-powerpc-cross
    linux_port powerpc powerpc-linux-gnu-gcc ppc big qemu-ppc
}

port_armhf() {
    need qemu-user gcc-arm-linux-gnueabihf libc6-dev-armhf-cross
    linux_port armhf arm-linux-gnueabihf-gcc arm little qemu-arm
}

port_aarch64() {
    need qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
    linux_port aarch64 aarch64-linux-gnu-gcc aarch64 little qemu-aarch64
    require_instruction aarch64-linux-gnu-objdump ports/aarch64 'eor\s+v[0-9]+\.16b'
}

cortex_m4_flags=(-mcpu=cortex-m4 -mthumb --specs=picolibc.specs)

# usage: run_firmware FOLDER HEAP-BYTES CC-ARGUMENT...
run_firmware() {
    arm-none-eabi-gcc "${cortex_m4_flags[@]}" -Os -Wall -Wextra -Werror --oslib=semihost --crt0=semihost \
        -DHEAP_SIZE="$2" -Wa,-I"$1" docs/examples/firmware/{firmware.c,assets.S} "${@:3}" -o "$1/firmware.elf" \
        -Wl,--defsym=__flash=0,--defsym=__flash_size=4M \
        -Wl,--defsym=__ram=0x20000000,--defsym=__ram_size=32K,--defsym=__stack_size=6K
    timeout 300 qemu-system-arm -machine mps2-an386 -nographic -monitor none -serial none \
        -semihosting -kernel "$1/firmware.elf"
}

# usage: cortex_m4_build FORMAT CODE-BYTES HEAP-BYTES HAS-ZLIB
cortex_m4_build() {
    local name=cortex-m4-$1 features=(disabled enabled) zlib=() code
    local folder=build/ports/$name
    (($4 == 0)) || zlib=(-isystem "$cross_sources/zlib" build/ports/cortex-m4-libraries/libz.a)
    cross_configure "$name" cortex-m4 arm-none-eabi-gcc none arm little '' -Dauto_features=disabled \
        -Dformats="$1" -Dzlib="${features[$4]}" -Db_staticpic=false \
        --buildtype=minsize -Dc_args="${cortex_m4_flags[*]}" -Dc_link_args="${cortex_m4_flags[*]}"
    compile "$folder"
    code=$(arm-none-eabi-size "$folder/src/libvfile.a" | awk 'NR == 2 { print $4 }')
    echo "The whole library, constants included: $code bytes (at most $2)"
    echo "It needs: $(arm-none-eabi-nm -u --format=just-symbols "$folder/src/libvfile.a" | xargs)"

    seq 100000 >"$folder/original.bin"
    seq 200000 | sed -e '/777/d' -e 's/^123/edited /' >"$folder/result.bin"
    build/release/tools/diffr --format "$1" --small "$folder"/{original,result,patch}.bin
    run_firmware "$folder" "$3" -Iinclude "$folder/src/libvfile.a" "${zlib[@]}"
    echo "The same from the amalgamation:"
    run_firmware "$folder" "$3" -Ibuild/amalgamation build/amalgamation/vfile.c "${zlib[@]}" \
        -DVFILE_WITH_DEFAULTS=0 "-DVFILE_FORMAT_${1^^}=1" -DVFILE_WITH_ZLIB="$4"
    ((code <= $2)) || fail "The $1 build is too large."
}

port_cortex_m4() {
    need gcc-arm-none-eabi picolibc-arm-none-eabi qemu-system-arm
    cross_zlib cortex-m4 arm-none-eabi-gcc "${cortex_m4_flags[@]}" -Os
    cortex_m4_build vfp 8192 2048 0
    cortex_m4_build patr 12288 12288 1
}

port_windows() {
    need wine wine64 scummvm-tools
    local folder=$PWD/build/ports/windows
    export WINEPREFIX=$folder-wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
    export WINEPATH=$folder/src
    quietly wine wineboot --init
    command_windows
    compile "$folder"
    x86_64-w64-mingw32-gcc -Wall -Wextra -Werror -isystem "$cross_sources/zlib" -fsyntax-only \
        build/amalgamation/vfile{,-diff}.c
    run_tests ports/windows
    VFILE_BUILD=$PWD/build/release VFILE_WINDOWS_BUILD=$folder python3 tests/cli/run.py test_windows
}

command_ports() {
    local port ports=("$@")
    (($#)) || ports=(cortex-m4 musl powerpc armhf aarch64 windows)
    need "${full_packages[@]}" dpkg-dev
    build_release tools/{patchr,diffr,mklab,unlab}
    command_amalgamate >/dev/null
    [[ $(uname -m) != x86_64 ]] || require_instruction objdump release '(pxor|xorps)\s+%xmm'
    for port in "${ports[@]}"; do
        say "Port: $port"
        "port_${port//-/_}"
    done
    say "Every port passed"
}
