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
    [[ $(uname -m) != x86_64 ]] || require_instruction objdump ports/musl '(pxor|xorps)\s+%xmm'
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

build_host_tools() {
    build_release tools/{patchr,diffr,mklab,unlab}
}

# ---- Firmware ----

firmware_sources=docs/examples/firmware

# usage: choose_device DEVICE
# Sets the commands that compile for it and run it, and where its flash and RAM are.
choose_device() {
    device_cc=(arm-none-eabi-gcc "-mcpu=$1" -mthumb)
    device_flash=0 device_ram=0x20000000
    case $1 in
    cortex-m4) device_qemu=(qemu-system-arm -machine mps2-an386) ;;
    cortex-m0)
        device_qemu=(qemu-system-arm -machine microbit -global nrf51-soc.flash-size=4194304
            -global nrf51-soc.sram-size=262144)
        ;;
    rv32)
        device_cc=(riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32)
        device_qemu=(qemu-system-riscv32 -machine virt -bios none)
        device_flash=0x80000000 device_ram=0x80400000
        ;;
    *) fail "There is no device called $1." ;;
    esac
    device_cc+=(--specs=picolibc.specs)
}

# usage: run_on_device FOLDER RAM-SIZE CC-ARGUMENT...
# Links a program with the three files in FOLDER, and runs it. QEMU_FLAGS has more flags for QEMU.
run_on_device() {
    "${device_cc[@]}" -Os -Wall -Wextra -Werror --oslib=semihost --crt0=semihost -I$firmware_sources \
        -Wa,-I"$1" $firmware_sources/assets.S "${@:3}" -o "$1/firmware.elf" -Wl,--gc-sections,-Map="$1/firmware.map" \
        -Wl,--defsym=__flash="$device_flash",--defsym=__flash_size=4M \
        -Wl,--defsym=__ram="$device_ram",--defsym=__ram_size="$2",--defsym=__stack_size=6K
    # shellcheck disable=SC2086 # it holds several words
    timeout 300 "${device_qemu[@]}" ${QEMU_FLAGS:-} -nographic -monitor none -serial none -semihosting \
        -kernel "$1/firmware.elf" 2>&1 || fail "The firmware failed, or is over its budget of RAM."
}

# usage: linked_bytes MAP
# The code and constants that the linker kept of vfile.
linked_bytes() {
    local size total=0
    while read -r size; do
        total=$((total + size))
    done < <(awk '/^Linker script and memory map/ { kept = 1 } /^ \./ { section = $1 }
        kept && section ~ /^\.(text|s?rodata|s?data)/ && $NF ~ /vfile\.(o|a\(.*\))$/ { print $(NF - 1) }' "$1")
    echo $total
}

# The bytes of code, heap and stack that a build may take. The same source takes more code and stack
# on the Cortex-M0 and on RV32 than on the Cortex-M4.
callback_code=192 # more, for vfile_open_callbacks() in place of vfile_open_memory()
declare -A firmware_budgets=(
    [cortex-m4 vfp]='8192 2048 1024' [cortex-m4 patr]='12288 12288 1280'
    [cortex-m4 vfp_small]='4096 1024 512' [cortex-m0 vfp_small]='4352 1024 640' [rv32 vfp_small]='4864 1024 576'
)

# usage: hold_to_budgets FOLDER CODE-BYTES HEAP-BYTES STACK-BYTES CC-ARGUMENT...
hold_to_budgets() {
    local code
    run_on_device "$1" 32K -DHEAP_SIZE="$3" -DSTACK_SIZE="$4" $firmware_sources/firmware.c "${@:5}"
    code=$(linked_bytes "$1/firmware.map")
    echo "linked $code bytes of code; the budgets are $2 of code, $3 of heap and $4 of stack"
    ((code > 0 && code <= $2)) || fail "The firmware is over its budget of code."
}

# usage: make_assets FOLDER FORMAT LINES
make_assets() {
    local level=()
    [[ $2 != vfp_small ]] || level=(--level 1)
    mkdir -p "$1"
    seq "$3" >"$1/original.bin"
    seq $((2 * $3)) | sed -e '/777/d' -e 's/^123/edited /' -e '/^4/s/5$/7/' >"$1/result.bin"
    "${VFILE_BUILD:-build/release}/tools/diffr" --format "${2/vfp_small/vfp2}" "${level[@]}" --small "$1"/{original,result,patch}.bin
}

# usage: compile_for_device FOLDER FORMAT
compile_for_device() {
    local zlib=(-DVFILE_WITH_ZLIB=0)
    [[ $2 != patr ]] || zlib=(-isystem "$cross_sources/zlib")
    command_amalgamate >/dev/null
    "${device_cc[@]}" -Os -Wall -Wextra -Werror -ffunction-sections -fdata-sections -DVFILE_WITH_DEFAULTS=0 \
        "-DVFILE_FORMAT_${2^^}=1" "${zlib[@]}" -c build/amalgamation/vfile.c -o "$1/vfile.o"
}

# usage: stated_heap PATCH WORDS
stated_heap() {
    "${VFILE_BUILD:-build/release}/tools/patchr" --info "$1" | sed -n "s/^32-BIT DEVICE HEAP $2\([0-9]*\)$/\1/p"
}

# usage: tools/dev firmware FORMAT [DEVICE]
# Builds the examples from the amalgamation, and runs them. VFILE_BUILD may name a build of the tools.
command_firmware() {
    local device=${2:-cortex-m4} code heap stack
    local folder=build/ports/firmware-$device-$1
    local library=(-Ibuild/amalgamation "$folder/vfile.o")
    [[ -n ${firmware_budgets[$device $1]:-} ]] || fail "There are no budgets for $1 on $device."
    read -r code heap stack <<<"${firmware_budgets[$device $1]}"
    choose_device "$device"
    make_assets "$folder" "$1" 30000
    compile_for_device "$folder" "$1"
    [[ $1 != patr ]] || library+=(build/ports/cortex-m4-libraries/libz.a)
    hold_to_budgets "$folder" "$code" "$heap" "$stack" "${library[@]}"
    [[ $1 == vfp_small ]] || return 0

    (($(stated_heap "$folder/patch.bin" '') == heap)) || fail "patchr --info states another heap."
    echo "With checked reads, from flash that is not mapped:"
    heap=$(stated_heap "$folder/patch.bin" 'IF THE PATCH IS NOT MAPPED ')
    hold_to_budgets "$folder" $((code + callback_code)) "$heap" "$stack" -DNOT_MAPPED -DFLAGS=VFILE_CHECK_READS \
        "${library[@]}"
    make_assets "$folder/slots" "$1" 6000
    run_on_device "$folder/slots" 160K $firmware_sources/{update,power_cuts}.c "${library[@]}"
    echo "linked $(linked_bytes "$folder/slots/firmware.map") bytes of code for that"
}

# usage: tools/dev instructions FOLDER FORMAT
# Counts the instructions that a Cortex-M4 takes to read the three files in FOLDER.
command_instructions() {
    choose_device cortex-m4
    compile_for_device "$1" "$2"
    QEMU_FLAGS='-icount shift=0' run_on_device "$1" 32K tests/ports/firmware/instructions.c \
        -Ibuild/amalgamation "$1/vfile.o"
}

# usage: cortex_m4_build FORMAT HAS-ZLIB
cortex_m4_build() {
    local name=cortex-m4-$1 features=(disabled enabled) budgets zlib=()
    local archive=build/ports/$name/src/libvfile.a
    read -ra budgets <<<"${firmware_budgets[cortex-m4 $1]}"
    (($2 == 0)) || zlib=(build/ports/cortex-m4-libraries/libz.a)
    command_firmware "$1"
    cross_configure "$name" cortex-m4 arm-none-eabi-gcc none arm little '' -Dauto_features=disabled \
        -Dformats="$1" -Dzlib="${features[$2]}" -Db_staticpic=false \
        --buildtype=minsize -Dc_args="${device_cc[*]:1}" -Dc_link_args="${device_cc[*]:1}"
    compile "build/ports/$name"
    hold_to_budgets "build/ports/firmware-$name" "${budgets[@]}" -Iinclude "$archive" "${zlib[@]}"
}

arm_packages=(gcc-arm-none-eabi picolibc-arm-none-eabi qemu-system-arm)

# The commands in docs/embedded.md must work as written, one after the other.
run_documented_commands() {
    local commands
    commands=$(awk '/^```/ { inside = /sh$/; next } inside' docs/embedded.md)
    rm -rf build/firmware
    PATH=$(realpath "${VFILE_BUILD:-build/release}/tools"):$PATH timeout 300 sh -ec "$commands"
}

port_cortex_m4() {
    need "${arm_packages[@]}"
    build_host_tools
    choose_device cortex-m4
    cross_zlib cortex-m4 "${device_cc[@]}" -Os
    run_documented_commands
    cortex_m4_build vfp_small 0
    cortex_m4_build vfp 0
    cortex_m4_build patr 1
}

port_cortex_m0() {
    need "${arm_packages[@]}"
    build_host_tools
    command_firmware vfp_small cortex-m0
}

port_rv32() {
    need gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf qemu-system-misc
    build_host_tools
    command_firmware vfp_small rv32
}

# ---- Windows, and all the ports ----

port_windows() {
    need wine wine64 scummvm-tools
    local folder=$PWD/build/ports/windows
    export WINEPREFIX=$folder-wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
    export WINEPATH=$folder/src
    mkdir -p "$WINEPREFIX"
    quietly wine wineboot --init
    build_host_tools
    command_amalgamate >/dev/null
    command_windows
    compile "$folder"
    x86_64-w64-mingw32-gcc -Wall -Wextra -Werror -isystem "$cross_sources/zlib" -fsyntax-only \
        build/amalgamation/vfile{,-diff,-update}.c
    run_tests ports/windows
    VFILE_BUILD=$PWD/build/release VFILE_WINDOWS_BUILD=$folder python3 tests/cli/run.py test_windows
}

command_ports() {
    local port ports=("$@")
    (($#)) || ports=(cortex-m4 cortex-m0 rv32 musl powerpc armhf aarch64 windows)
    need "${full_packages[@]}" dpkg-dev
    for port in "${ports[@]}"; do
        say "Port: $port"
        "port_${port//-/_}"
    done
    say "Every port passed"
}
