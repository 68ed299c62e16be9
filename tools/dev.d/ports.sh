# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev ports`: cross builds, run under emulators.

# usage: cross_zlib PORT TOOL-PREFIX [CC-FLAG...]
# Builds the zlib that Debian's binutils-source carries, into build/ports/PORT-zlib.
cross_zlib() {
    local folder=$PWD/build/ports/$1-zlib prefix=$2 source=$PWD/build/ports/zlib
    shift 2
    [[ -d $source ]] || tar -xf /usr/src/binutils/binutils-*.tar.xz -C build/ports --strip-components=1 --wildcards '*/zlib'
    [[ -f $folder/zlib.pc ]] && return
    mkdir -p "$folder"
    (cd "$folder" && "$prefix-gcc" -O2 -ffunction-sections -fdata-sections "$@" -c \
        "$source"/{adler32,crc32,deflate,inffast,inflate,inftrees,trees,zutil}.c && "$prefix-ar" rcs libz.a ./*.o)
    printf '%s\n' 'Name: zlib' 'Description: zlib' 'Version: 1.2.12' "Cflags: -isystem $source" \
        "Libs: -L$folder -lz" >"$folder/zlib.pc"
}

# usage: cross_build PORT TOOL-PREFIX SYSTEM CPU ENDIAN EMULATOR PKG-CONFIG-FOLDER [MESON-OPTION...]
cross_build() {
    local file=build/ports/$1.ini
    cat >"$file" <<TEXT
[binaries]
c = '$2-gcc'
ar = '$2-ar'
objcopy = '$2-objcopy'
pkgconfig = 'pkg-config'
$([[ -z $6 ]] || echo "exe_wrapper = '$6'")
[properties]
pkg_config_libdir = '$7'
[host_machine]
system = '$3'
cpu_family = '$4'
cpu = '$4'
endian = '$5'
TEXT
    build "ports/$1" --cross-file "$file" -Dwerror=true "${@:8}"
}

# usage: linux_port PORT TOOL-PREFIX DEBIAN-ARCHITECTURE CPU ENDIAN
linux_port() {
    need qemu-user "gcc-$2" "libc6-dev-$3-cross"
    cross_zlib "$1" "$2"
    cross_build "$1" "$2" linux "$4" "$5" "qemu-$4" "$PWD/build/ports/$1-zlib" \
        -Ddefault_library=static -Dc_link_args=-static
    run_tests "ports/$1"
}

# usage: require_instruction OBJDUMP BUILD PATTERN
require_instruction() {
    echo "XOR by vector instruction: $("$1" -d --no-show-raw-insn "build/$2/src/libvfile-unsealed.a.p/core_xor.c.o" | grep -E "$3" | tail -n 1)" |
        grep -E "$3"
}

port_powerpc() {
    linux_port powerpc powerpc-linux-gnu powerpc ppc big
}

port_armhf() {
    linux_port armhf arm-linux-gnueabihf armhf arm little
}

port_aarch64() {
    linux_port aarch64 aarch64-linux-gnu arm64 aarch64 little
    require_instruction aarch64-linux-gnu-objdump ports/aarch64 'eor\s+v[0-9]+\.16b'
}

port_cortex_m4() {
    need gcc-arm-none-eabi picolibc-arm-none-eabi qemu-system-arm
    local cpu='-mcpu=cortex-m4 -mthumb --specs=picolibc.specs' folder=build/ports/cortex-m4 code flags
    read -ra flags <<<"$cpu"
    cross_zlib cortex-m4 arm-none-eabi "${flags[@]}" -Os
    cross_build cortex-m4 arm-none-eabi none arm little '' "$PWD/$folder-zlib" \
        -Dauto_features=disabled -Dformats=patr -Ddefault_library=static -Db_staticpic=false \
        --buildtype=minsize -Dc_args="$cpu" -Dc_link_args="$cpu"
    code=$(arm-none-eabi-size $folder/src/libvfile.a | awk 'NR == 2 { print $4 }')
    echo "The whole library, constants included: $code bytes (at most 12288)"
    ((code <= 12288))
    echo "It needs: $(arm-none-eabi-nm -u --format=just-symbols $folder/src/libvfile.a | xargs)"

    seq 100000 >$folder/original.bin
    seq 200000 | sed -e '/777/d' -e 's/^123/edited /' >$folder/result.bin
    build/release/tools/diffr --small $folder/original.bin $folder/result.bin $folder/patch.bin
    gzip -c $folder/result.bin | tail -c 8 | head -c 4 >$folder/crc.bin
    arm-none-eabi-gcc "${flags[@]}" -Os -Wall -Wextra -Werror --oslib=semihost --crt0=semihost \
        -Iinclude -isystem build/ports/zlib -Wa,-I$folder docs/examples/firmware/{firmware.c,assets.S} \
        $folder/src/libvfile.a $folder-zlib/libz.a -o $folder/firmware.elf \
        -Wl,--defsym=__flash=0,--defsym=__flash_size=4M \
        -Wl,--defsym=__ram=0x20000000,--defsym=__ram_size=32K,--defsym=__stack_size=6K
    timeout 300 qemu-system-arm -machine mps2-an386 -nographic -monitor none -serial none \
        -semihosting -kernel $folder/firmware.elf
}

port_windows() {
    need gcc-mingw-w64-x86-64-win32 libz-mingw-w64-dev wine wine64 scummvm-tools
    local prefix=x86_64-w64-mingw32 folder=$PWD/build/ports/windows
    export WINEPREFIX=$folder-wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
    export WINEPATH="/usr/$prefix/lib;$folder/src"
    quietly wine wineboot --init
    cross_build windows $prefix windows x86_64 little wine /usr/$prefix/lib/pkgconfig
    run_tests ports/windows
    VFILE_BUILD=$PWD/build/release VFILE_WINDOWS_BUILD=$folder python3 tests/cli/run.py test_windows
}

command_ports() {
    local port ports=("$@")
    (($#)) || ports=(cortex-m4 powerpc armhf aarch64 windows)
    need "${full_packages[@]}" binutils-source xz-utils
    build_release
    [[ $(uname -m) != x86_64 ]] || require_instruction objdump release '(pxor|xorps)\s+%xmm'
    mkdir -p build/ports
    for port in "${ports[@]}"; do
        say "Port: $port"
        "port_${port//-/_}"
    done
    say "Every port passed"
}
