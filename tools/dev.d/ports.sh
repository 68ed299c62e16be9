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

# usage: linked_bytes MAP
# The code and constants that the linker kept of vfile.
linked_bytes() {
    local size total=0
    for size in $(awk '/^Linker script and memory map/ { kept = 1 } /^ \./ { section = $1 }
        kept && section ~ /^\.(text|s?rodata|s?data)/ && $NF ~ /vfile\.(o|a\(.*\))$/ { print $(NF - 1) }' "$1"); do
        total=$((total + size))
    done
    echo $total
}

# usage: run_firmware FOLDER CODE-BYTES HEAP-BYTES STACK-BYTES CC-ARGUMENT...
run_firmware() {
    local code
    arm-none-eabi-gcc "${cortex_m4_flags[@]}" -Os -Wall -Wextra -Werror --oslib=semihost --crt0=semihost \
        -DHEAP_SIZE="$3" -DSTACK_SIZE="$4" -Wa,-I"$1" docs/examples/firmware/{firmware.c,assets.S} "${@:5}" \
        -o "$1/firmware.elf" -Wl,--gc-sections,-Map="$1/firmware.map" -Wl,--defsym=__flash=0,--defsym=__flash_size=4M \
        -Wl,--defsym=__ram=0x20000000,--defsym=__ram_size=32K,--defsym=__stack_size=6K
    code=$(linked_bytes "$1/firmware.map")
    echo "linked $code bytes of code; the budgets are $2 of code, $3 of heap and $4 of stack"
    timeout 300 qemu-system-arm -machine mps2-an386 -nographic -monitor none -serial none \
        -semihosting -kernel "$1/firmware.elf" || fail "The firmware failed, or is over its budget of RAM."
    ((code > 0 && code <= $2)) || fail "The firmware is over its budget of code."
}

# The bytes of code, heap and stack that each format may take.
declare -A firmware_budgets=([vfp]='8192 2048 1024' [patr]='12288 12288 1280')

# usage: tools/dev firmware FORMAT
# Builds the example from the amalgamation, and runs it. VFILE_BUILD may name a build that has a diffr.
command_firmware() {
    local folder=build/ports/firmware-$1 budgets zlib=()
    read -ra budgets <<<"${firmware_budgets[$1]}"
    [[ $1 != patr ]] || zlib=(-isystem "$cross_sources/zlib")
    command_amalgamate >/dev/null
    mkdir -p "$folder"
    seq 100000 >"$folder/original.bin"
    seq 200000 | sed -e '/777/d' -e 's/^123/edited /' >"$folder/result.bin"
    "${VFILE_BUILD:-build/release}/tools/diffr" --format "$1" --small "$folder"/{original,result,patch}.bin
    arm-none-eabi-gcc "${cortex_m4_flags[@]}" -Os -Wall -Wextra -Werror -ffunction-sections -fdata-sections \
        -DVFILE_WITH_DEFAULTS=0 "-DVFILE_FORMAT_${1^^}=1" -DVFILE_WITH_ZLIB=$((${#zlib[@]} > 0)) "${zlib[@]}" \
        -c build/amalgamation/vfile.c -o "$folder/vfile.o"
    [[ $1 != patr ]] || zlib=(build/ports/cortex-m4-libraries/libz.a)
    run_firmware "$folder" "${budgets[@]}" -Ibuild/amalgamation "$folder/vfile.o" "${zlib[@]}"
}

# usage: cortex_m4_build FORMAT HAS-ZLIB
cortex_m4_build() {
    local name=cortex-m4-$1 features=(disabled enabled) budgets zlib=()
    local library=build/ports/$name/src/libvfile.a
    read -ra budgets <<<"${firmware_budgets[$1]}"
    (($2 == 0)) || zlib=(build/ports/cortex-m4-libraries/libz.a)
    command_firmware "$1"
    cross_configure "$name" cortex-m4 arm-none-eabi-gcc none arm little '' -Dauto_features=disabled \
        -Dformats="$1" -Dzlib="${features[$2]}" -Db_staticpic=false \
        --buildtype=minsize -Dc_args="${cortex_m4_flags[*]}" -Dc_link_args="${cortex_m4_flags[*]}"
    compile "build/ports/$name"
    echo "It needs: $(arm-none-eabi-nm -u --format=just-symbols "$library" | xargs)"
    run_firmware "build/ports/firmware-$1" "${budgets[@]}" -Iinclude "$library" "${zlib[@]}"
}

port_cortex_m4() {
    need gcc-arm-none-eabi picolibc-arm-none-eabi qemu-system-arm
    cross_zlib cortex-m4 arm-none-eabi-gcc "${cortex_m4_flags[@]}" -Os
    cortex_m4_build vfp 0
    cortex_m4_build patr 1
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
        build/amalgamation/vfile{,-diff,-update}.c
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
