# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# Cross builds, with the libraries that Debian has no cross packages for; and `tools/dev windows`.

cross_sources=$PWD/build/ports/sources

# usage: debian_source PACKAGE
# Unpacks a source package of this Debian release. The system's own list of sources is left alone.
debian_source() {
    local state=$cross_sources/apt release
    [[ ! -d $cross_sources/$1 ]] || return 0
    say "Fetching Debian's source package $1"
    mkdir -p "$state/lists/partial"
    release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    # shellcheck disable=SC2016 # apt fills these in
    apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) main' 'Origin: Debian' "Codename: $release" |
        sort -u >"$state/sources.list"
    local apt=(apt-get -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=-
        -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state")
    quietly "${apt[@]}" update
    (cd "$state" && quietly "${apt[@]}" source --download-only "$1")
    quietly dpkg-source -x "$state/$1"_*.dsc "$cross_sources/$1"
}

# usage: describe_library PORT PKG-CONFIG-NAME LIBRARY VERSION CFLAGS
describe_library() {
    local folder=$PWD/build/ports/$1-libraries
    printf '%s\n' "Name: $2" "Description: $2" "Version: $4" "Cflags: $5" "Libs: -L$folder -l$3" >"$folder/$2.pc"
}

# usage: compile_library PORT LIBRARY CC [CC-ARGUMENT...]
compile_library() {
    local folder=build/ports/$1-libraries/$2
    [[ ! -f $folder/../lib$2.a ]] || return 0
    mkdir -p "$folder"
    (cd "$folder" && "$3" -O2 -ffunction-sections -fdata-sections -c "${@:4}" &&
        "$("$3" -print-prog-name=ar)" rcs "../lib$2.a" ./*.o)
}

# usage: cross_zlib PORT CC [CC-FLAG...]
cross_zlib() {
    local source=$cross_sources/zlib
    debian_source zlib
    compile_library "$1" z "${@:2}" "$source"/{adler32,compress,crc32,deflate,inffast,inflate,inftrees,trees,uncompr,zutil}.c
    describe_library "$1" zlib z "$(sed -n 's/^#define ZLIB_VERSION "\(.*\)"/\1/p' "$source/zlib.h")" "-isystem $source"
}

# usage: source_version PACKAGE
source_version() {
    sed -n '1s/.*(\([0-9.]*\).*/\1/p' "$cross_sources/$1/debian/changelog"
}

# usage: cross_zstd PORT CC
cross_zstd() {
    local source=$cross_sources/libzstd/lib
    debian_source libzstd
    compile_library "$1" zstd "$2" -DZSTD_DISABLE_ASM "$source"/{common,compress,decompress}/*.c
    describe_library "$1" libzstd zstd "$(source_version libzstd)" "-isystem $source"
}

# usage: cross_lzma PORT CC CMAKE-SYSTEM-NAME
cross_lzma() {
    local source=$cross_sources/xz-utils folder=build/ports/$1-libraries
    debian_source xz-utils
    if [[ ! -f $folder/liblzma.a ]]; then
        quietly cmake -G Ninja -S "$source" -B "$folder/lzma" -DCMAKE_BUILD_TYPE=MinSizeRel \
            -DCMAKE_C_COMPILER="$2" -DCMAKE_SYSTEM_NAME="$3"
        compile "$folder/lzma" liblzma
        cp "$folder/lzma/liblzma.a" "$folder"
    fi
    describe_library "$1" liblzma lzma "$(source_version xz-utils)" "-DLZMA_API_STATIC -isystem $source/src/liblzma/api"
}

# usage: cross_configure NAME PORT CC SYSTEM CPU ENDIAN EMULATOR [MESON-OPTION...]
cross_configure() {
    local file=build/ports/$1.ini
    cat >"$file" <<TEXT
[binaries]
c = '$3'
ar = '$("$3" -print-prog-name=ar)'
pkgconfig = 'pkg-config'
$([[ -z $7 ]] || echo "exe_wrapper = '$7'")
[properties]
pkg_config_libdir = '$PWD/build/ports/$2-libraries'
[host_machine]
system = '$4'
cpu_family = '$5'
cpu = '$5'
endian = '$6'
TEXT
    configure "ports/$1" --cross-file "$file" -Dwerror=true "${@:8}"
}

configure_windows() {
    local cc=x86_64-w64-mingw32-gcc
    need meson ninja-build pkg-config python3 cmake dpkg-dev zip gcc-mingw-w64-x86-64-win32
    cross_zlib windows $cc
    cross_zstd windows $cc
    cross_lzma windows $cc Windows
    cross_configure windows windows $cc windows x86_64 little wine -Dtests=enabled -Dzstd=enabled -Dlzma=enabled \
        -Dc_link_args=-static
}

command_windows() {
    configure_windows
    local name folder tool foreign
    name=vfile-$(project_version)-windows-x64
    folder=build/$name
    rm -rf "$folder" "$folder.zip"
    mkdir -p "$folder/licences"
    for tool in patchr diffr vfile-sign mklab unlab; do
        compile build/ports/windows "tools/$tool.exe"
        x86_64-w64-mingw32-strip -o "$folder/$tool.exe" "build/ports/windows/tools/$tool.exe"
    done
    foreign=$(x86_64-w64-mingw32-objdump -p "$folder"/*.exe |
        awk '/DLL Name:/ && tolower($3) !~ /^(kernel32|msvcrt|advapi32|shell32|bcrypt)\.dll$/ { print $3 }')
    [[ -z $foreign ]] || fail "The tools need DLLs that Windows lacks: $foreign"
    cp docs/tools.md "$folder"
    cp LICENSE "$folder/licences/vfile.txt"
    cp "$cross_sources/zlib/LICENSE" "$folder/licences/zlib.txt"
    cp "$cross_sources/libzstd/LICENSE" "$folder/licences/zstd.txt"
    cp "$cross_sources/xz-utils/COPYING" "$folder/licences/xz.txt"
    cp /usr/share/doc/mingw-w64-common/copyright "$folder/licences/mingw-w64.txt"
    (cd build && zip -qr9 "$name.zip" "$name")
    echo "Wrote $folder.zip"
}
